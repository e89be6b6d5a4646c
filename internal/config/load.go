package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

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
	if len(l.faults) > 0 {
		return c, errors.New("the configuration has faults:\n  " + strings.Join(l.faults, "\n  "))
	}
	if c.DataDir == "" && c.Database.URL == "" {
		base := os.Getenv("XDG_DATA_HOME")
		if base == "" {
			home, err := os.UserHomeDir()
			if err != nil {
				return c, fmt.Errorf("data_dir: %w: set data_dir or database.url", err)
			}
			base = filepath.Join(home, ".local", "share")
		}
		c.DataDir = filepath.Join(base, "course-access-gateway")
	}
	return c, nil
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
	if json.Valid(text) { // JSON allows tabs and escapes that YAML does not
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\t"), []byte(" ")), []byte(`\/`), []byte("/"))
	}
	var doc, more yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
		return &yaml.Node{Kind: yaml.MappingNode}, nil
	} else if err != nil {
		return nil, err
	}
	if decoder.Decode(&more) == nil && more.Content[0].Tag != "!!null" {
		return nil, fmt.Errorf("line %d starts a second document: remove the --- above it", more.Content[0].Line)
	}
	return doc.Content[0], nil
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
		if err := s.parse(text); err != nil {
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
		for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
			list.Content = append(list.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: strings.TrimSpace(item)})
		}
	}
	l.node(s, list)
}

// ours matches the variables that can only be meant for the gateway; kubernetes, those that a Service adds.
var (
	ours       = regexp.MustCompile(`^GATEWAY_(LMS|DATABASE|PROXY|ADMIN|OPS|CACHE|LISTS|DIRECTORY)_`)
	kubernetes = regexp.MustCompile(`_SERVICE_(HOST|PORT)|_PORT(_|$)`)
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
		if ours.MatchString(name) && !kubernetes.MatchString(name) {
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
	taken := map[string]string{}
	for _, p := range [][2]string{{"proxy.listen", c.Proxy.Listen}, {"admin.listen", c.Admin.Listen}, {"ops.listen", c.Ops.Listen}} {
		if other := taken[p[1]]; other != "" && !strings.HasSuffix(p[1], ":0") {
			l.fault(p[0], "%q is also %s: give each its own port", p[1], other)
		}
		taken[p[1]] = p[0]
	}
	if _, host, _ := strings.Cut(strings.TrimSuffix(c.LMS.URL, "/"), "://"); taken[host] != "" {
		l.fault("lms.url", "%q is the gateway's own %s: give the address of the LMS behind it", c.LMS.URL, taken[host])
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

// Site returns the public address of the LMS.
func (l LMS) Site() *url.URL {
	u, _ := url.Parse(cmp.Or(l.PublicURL, l.URL)) // both were checked
	return u
}
