package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFile = 1 << 20

// Default returns the settings of an empty file and an empty environment, but for DataDir.
func Default() Config {
	var c Config
	(&loader{}).defaults(reflect.ValueOf(&c).Elem())
	return c
}

// Load reads the YAML or JSON file at path, if any, and then environ, whose later entries win.
// Its error lists every fault, each with its key and remedy.
func Load(path string, environ []string) (Config, error) {
	c := Default()
	root := reflect.ValueOf(&c).Elem()
	l := &loader{}
	if path != "" {
		doc, err := readFile(path)
		if err != nil {
			return c, fmt.Errorf("configuration %s: %w", path, err)
		}
		l.mapping(root, "", doc)
	}
	l.environment(root, environ)
	l.relate(&c)
	l.placeDataDir(&c)
	if len(l.faults) > 0 {
		return c, errors.New("the configuration has faults:\n  " + strings.Join(l.faults, "\n  "))
	}
	return c, nil
}

// placeDataDir applies the default and expands ~, which no shell does in a file.
func (l *loader) placeDataDir(c *Config) {
	if c.Database.URL != "" {
		return
	}
	if c.DataDir == "" {
		c.DataDir = filepath.Join(cmp.Or(os.Getenv("XDG_DATA_HOME"), "~/.local/share"), "course-access-gateway")
	}
	if c.DataDir == "~" || strings.HasPrefix(c.DataDir, "~/") {
		home, err := os.UserHomeDir()
		if err != nil {
			l.fault("data_dir", "%v: give a full path, or set database.url", err)
		}
		c.DataDir = filepath.Join(home, c.DataDir[1:])
	}
}

func readFile(path string) (*yaml.Node, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(f, unicode.BOMOverride(transform.Nop)), maxFile+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxFile {
		return nil, errors.New("larger than 1 MiB")
	}
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", i+1)
		}
	}
	if json.Valid(text) { // JSON allows tabs and escapes that YAML does not
		text = []byte(strings.NewReplacer("\t", " ", `\\`, `\\`, `\/`, "/").Replace(string(text)))
	}
	var doc yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
		return &yaml.Node{Kind: yaml.MappingNode}, nil
	} else if err != nil {
		return nil, explain(err, text)
	}
	for {
		var more yaml.Node
		switch err := decoder.Decode(&more); {
		case errors.Is(err, io.EOF):
			return doc.Content[0], nil
		case err != nil:
			return nil, err
		case more.Content[0].Tag != "!!null":
			return nil, fmt.Errorf("line %d starts a second document: remove the --- above it", more.Content[0].Line)
		}
	}
}

// explain adds the likely cause to a syntax error, where it is one that the eye misses or YAML does not name.
func explain(err error, text []byte) error {
	for i, line := range strings.Split(string(text), "\n") {
		content := strings.TrimLeft(line, " ")
		switch {
		case strings.HasPrefix(content, "#"):
		case strings.HasPrefix(content, "\t"):
			return fmt.Errorf("%w; line %d is indented with a tab: use spaces", err, i+1)
		case strings.Contains(content, "\u00a0"):
			return fmt.Errorf("%w; line %d has a no-break space: type a plain one", err, i+1)
		case strings.HasPrefix(content, "```"), strings.HasPrefix(content, "//"):
			return fmt.Errorf("%w; line %d is neither YAML nor JSON: remove it", err, i+1)
		}
	}
	return err
}

type loader struct{ faults []string }

func (l *loader) fault(key, format string, args ...any) {
	l.faults = append(l.faults, key+": "+fmt.Sprintf(format, args...))
}

func (l *loader) defaults(section reflect.Value) {
	for _, s := range settings(section, "") {
		if text := s.Tag.Get("default"); text != "" {
			l.text(s, text)
		}
	}
}

func (l *loader) mapping(section reflect.Value, prefix string, node *yaml.Node) {
	if node.Tag == "!!null" {
		return
	}
	known := children(section, prefix)
	if node.Kind != yaml.MappingNode {
		l.fault(cmp.Or(strings.TrimSuffix(prefix, "."), "the file"), "line %d must hold keys and values, such as %s: ...", node.Line, known[0].Tag.Get("key"))
		return
	}
	var seen, names []string
	for _, s := range known {
		names = append(names, s.Tag.Get("key"))
	}
	for pair := range slices.Chunk(node.Content, 2) {
		name := pair[0].Value
		switch i := slices.Index(names, name); {
		case i < 0 && strings.Contains(name, "."):
			outer, inner, _ := strings.Cut(name, ".")
			l.fault(prefix+name, "a dotted key on line %d: nest it, as %s: {%s: ...}", pair[0].Line, outer, inner)
		case i < 0:
			l.fault(prefix+name, "unknown key on line %d: remove it, or use one of %s", pair[0].Line, strings.Join(names, ", "))
		case slices.Contains(seen, name):
			l.fault(prefix+name, "given again on line %d: keep one", pair[0].Line)
		default:
			seen = append(seen, name)
			l.node(known[i], pair[1])
		}
	}
	for i, s := range known {
		if s.Tag.Get("required") != "" && !slices.Contains(seen, names[i]) {
			l.fault(s.key, "missing on line %d: add it", node.Line)
		}
	}
}

func (l *loader) node(s setting, node *yaml.Node) {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	switch {
	case node.Tag == "!!null":
	case s.isSection():
		l.mapping(s.value, s.key+".", node)
	case node.Kind == yaml.ScalarNode:
		l.text(s, node.Value)
	case node.Kind == yaml.SequenceNode && s.value.Kind() == reflect.Slice:
		s.value.Set(reflect.MakeSlice(s.Type, len(node.Content), len(node.Content)))
		for i, item := range node.Content {
			if item.ShortTag() == "!!null" {
				l.fault(fmt.Sprintf("%s[%d]", s.key, i), "empty: remove it")
			}
			element := setting{s.StructField, fmt.Sprintf("%s[%d]", s.key, i), s.value.Index(i)}
			if element.isSection() {
				l.defaults(element.value)
			}
			l.node(element, item)
		}
	default:
		l.fault(s.key, "line %d has the wrong shape: write one value, or a list where the key takes one", node.Line)
	}
}

// text sets a setting from one string. A list is "a,b" or, for any other items, YAML in brackets.
func (l *loader) text(s setting, text string) {
	if s.value.Kind() != reflect.Slice {
		if err := s.parse(strings.TrimSpace(text)); err != nil { // a secret from a file often ends in a newline
			l.fault(s.key, "%v", err)
		}
		return
	}
	list := &yaml.Node{Kind: yaml.SequenceNode}
	if strings.HasPrefix(strings.TrimSpace(text), "[") {
		var doc yaml.Node
		if err := yaml.Unmarshal([]byte(text), &doc); err != nil {
			l.fault(s.key, "%v: write a list, such as [a, b]", err)
			return
		}
		list = doc.Content[0]
	} else {
		for item := range strings.SplitSeq(text, ",") {
			if strings.TrimSpace(item) != "" {
				list.Content = append(list.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: item})
			}
		}
	}
	l.node(s, list)
}

var (
	// ours matches the variables that can only be meant for the gateway. Other programs use GATEWAY_ too.
	ours = regexp.MustCompile(`^GATEWAY_(LMS|DATABASE|PROXY|ADMIN|OPS|CACHE|LISTS|DIRECTORY|DATA|LOG|SHUTDOWN)_`)
	// serviceLink matches the NAME=value entries that Kubernetes adds for a Service such as gateway-admin.
	serviceLink = regexp.MustCompile(`^\w+_(SERVICE_HOST=|SERVICE_PORT|PORT_\d+_|PORT=(tcp|udp|sctp)://)`)
)

func (l *loader) environment(root reflect.Value, environ []string) {
	values := map[string]string{}
	for _, entry := range environ {
		name, value, _ := strings.Cut(entry, "=")
		values[name] = value
	}
	for _, s := range settings(root, "") {
		name := s.variable()
		if value := values[name]; value != "" {
			s.key += " (" + name + ")"
			l.text(s, value)
		}
		delete(values, name)
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if ours.MatchString(name) && !serviceLink.MatchString(name+"="+values[name]) {
			l.fault(name, "unknown variable: unset it, or spell it as GATEWAY_ and a key in capitals, such as GATEWAY_LMS_URL")
		}
	}
}

// relate checks the settings that depend on each other.
func (l *loader) relate(c *Config) {
	for _, p := range [][4]string{
		{"admin.tls_cert", c.Admin.TLSCert, "admin.tls_key", c.Admin.TLSKey},
		{"admin.oauth_client_id", c.Admin.OAuthClientID, "admin.oauth_client_secret", c.Admin.OAuthClientSecret},
		{"directory.client_id", c.Directory.ClientID, "directory.client_secret", c.Directory.ClientSecret},
	} {
		if (p[1] == "") != (p[3] == "") {
			l.fault(p[0], "goes with %s: set both or neither", p[2])
		}
	}
	ports := [][2]string{{"proxy.listen", c.Proxy.Listen}, {"admin.listen", c.Admin.Listen}, {"ops.listen", c.Ops.Listen}}
	_, lms, _ := strings.Cut(c.LMS.URL, "://")
	for i, p := range ports {
		for _, other := range ports[:i] {
			if covers(p[1], other[1]) || covers(other[1], p[1]) {
				l.fault(p[0], "%q is also %s: give each its own port", p[1], other[0])
			}
		}
		if covers(p[1], lms) {
			l.fault("lms.url", "%q is the gateway's own %s: give the address of the LMS behind it", c.LMS.URL, p[0])
		}
	}
	if c.Cache.MaxStale < time.Second {
		l.fault("cache.max_stale", "%s is shorter than the time between polls: use 1s or more", c.Cache.MaxStale)
	}
	for i, r := range c.Proxy.Routes {
		keys := strings.Count(r.Path, "{course}") + strings.Count(r.Path, "{usage}")
		if r.Field != "" {
			keys++
		}
		if r.Path != "" && keys != 1 {
			l.fault(fmt.Sprintf("proxy.routes[%d]", i), "must say once where the course is: {course} or {usage} in path, or a field")
		}
	}
}

// covers reports whether a listener at listen is sure to get the connections to address.
func covers(listen, address string) bool {
	split := func(s string) (host, port string) {
		host, port, _ = net.SplitHostPort(s)
		if host == "localhost" {
			host = "127.0.0.1"
		}
		return host, port
	}
	host, port := split(listen)
	otherHost, otherPort := split(address)
	everywhere := func(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }
	local := everywhere(otherHost) || net.ParseIP(otherHost).IsLoopback()
	return port == otherPort && port != "" && port != "0" && (host == otherHost || everywhere(host) && local)
}

// Site returns the public address of the LMS.
func (l LMS) Site() *url.URL {
	u, _ := url.Parse(cmp.Or(l.PublicURL, l.URL)) // both were checked
	return u
}
