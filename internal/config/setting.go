package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/net/http/httpguts"
)

const (
	maxCount = 10_000
	maxBytes = 1 << 40
)

// setting is one field of Config with its dotted key.
type setting struct {
	reflect.StructField
	key   string
	value reflect.Value
}

func (s setting) isSection() bool {
	return s.value.Kind() == reflect.Struct && s.value.Type() != reflect.TypeFor[netip.Prefix]()
}

func (s setting) variable() string {
	return "GATEWAY_" + strings.ToUpper(strings.ReplaceAll(s.key, ".", "_"))
}

func children(section reflect.Value, prefix string) []setting {
	var all []setting
	for field, value := range section.Fields() {
		all = append(all, setting{field, prefix + field.Tag.Get("key"), value})
	}
	return all
}

// settings lists the leaves under a section.
func settings(section reflect.Value, prefix string) []setting {
	var all []setting
	for _, s := range children(section, prefix) {
		if s.isSection() {
			all = append(all, settings(s.value, s.key+".")...)
		} else {
			all = append(all, s)
		}
	}
	return all
}

// parse sets a single value. Its error gives the remedy, and repeats the text unless that may hold a password.
func (s setting) parse(text string) error {
	var err error
	want := ""
	switch target := s.value.Addr().Interface().(type) {
	case *string:
		return s.parseString(target, text)
	case *bool:
		switch strings.ToLower(text) {
		case "true", "yes", "on", "1":
			*target = true
		case "false", "no", "off", "0":
			*target = false
		default:
			want = "true or false"
		}
	case *int:
		if *target, err = strconv.Atoi(strings.TrimSuffix(text, ".0")); err != nil || *target < 1 || *target > maxCount {
			want = fmt.Sprint("a whole number from 1 to ", maxCount)
		}
	case *time.Duration:
		d, err := time.ParseDuration(text)
		if err != nil || d <= 0 {
			return fmt.Errorf("%q is not valid: use a duration above zero, such as 30s or 5m", text)
		}
		*target = d
	case *Bytes:
		n, err := humanize.ParseBytes(text)
		if *target = Bytes(n); err != nil || n == 0 || n > maxBytes {
			want = "a size above zero, such as 512KiB or 64MiB"
		}
	case *netip.Prefix:
		if addr, err := netip.ParseAddr(text); err == nil {
			*target = netip.PrefixFrom(addr, addr.BitLen())
		} else if *target, err = netip.ParsePrefix(text); err != nil {
			want = "an address or a network, such as 10.0.0.0/8"
		}
	}
	if want != "" {
		return fmt.Errorf("%q is not valid: use %s", text, want)
	}
	return nil
}

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

var placeholders = regexp.MustCompile(`\{(course|usage)\}`)

func (s setting) parseString(target *string, text string) error {
	*target = text
	if text == "" && s.Tag.Get("default") == "" && s.Type.Kind() == reflect.String && s.Tag.Get("required") == "" {
		return nil
	}
	if choices := strings.Fields(s.Tag.Get("oneof")); len(choices) > 0 {
		if *target = strings.ToLower(text); !slices.Contains(choices, *target) {
			return fmt.Errorf("%q is not valid: use one of %s", text, strings.Join(choices, ", "))
		}
	}
	u, urlErr := url.Parse(text)
	web := urlErr == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "" && isPort(cmp.Or(u.Port(), "80"))
	switch s.Tag.Get("check") {
	case "url":
		if !web {
			return errors.New("not valid: use an http:// or https:// address")
		}
	case "origin":
		if !web || u.User != nil || strings.Trim(u.Path, "/") != "" || u.RawQuery != "" {
			return fmt.Errorf("%q is not valid: use a scheme and a host alone, such as http://lms:8000", text[strings.LastIndex(text, "@")+1:])
		}
		*target = u.Scheme + "://" + u.Host
	case "postgres":
		if (urlErr != nil || u.Scheme != "postgres" && u.Scheme != "postgresql") && (strings.Contains(text, "://") || !strings.Contains(text, "=")) {
			return errors.New("not valid: use postgres://user:password@host/name, with odd characters percent-encoded")
		}
	case "mysql":
		if urlErr != nil || u.Scheme != "mysql" || strings.Trim(u.Path, "/") == "" {
			return errors.New("not valid: use mysql://user:password@host:3306/openedx, with odd characters percent-encoded")
		}
	case "listen":
		if _, port, _ := net.SplitHostPort(text); !isPort(port) {
			return fmt.Errorf("%q is not valid: use host:port, such as 127.0.0.1:8080 or :8080", text)
		}
	case "token":
		if !httpguts.ValidHeaderFieldName(text) {
			return fmt.Errorf("%q is not valid: use one word", text)
		}
	case "path":
		if !strings.HasPrefix(text, "/") || strings.ContainsAny(placeholders.ReplaceAllString(text, ""), "{}") {
			return fmt.Errorf("%q is not valid: use a path that starts with /, in which {course}, {usage} and * stand for the parts that vary", text)
		}
	}
	return nil
}
