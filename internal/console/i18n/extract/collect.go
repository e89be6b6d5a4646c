package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
	"text/template/parse"
)

// sources are the packages whose text reaches the console's pages.
var sources = []string{"internal/console", "internal/console/templates", "internal/join", "internal/manage", "internal/roster", "internal/sheet"}

// markers are the functions that take messages, with how many of their first arguments may be one.
var (
	goMarkers       = map[string]int{"T": 1, "N": 2, "Msg": 1, "Notef": 1, "errorf": 2}
	templateMarkers = map[string]int{"t": 1, "n": 2}
)

type message struct {
	plural string
	files  []string
}

// catalog holds messages by their English text.
type catalog map[string]*message

func (c catalog) add(file string, forms []string) {
	if len(forms) == 0 {
		return
	}
	m := c[forms[0]]
	if m == nil {
		m = &message{}
		c[forms[0]] = m
	}
	if len(forms) > 1 {
		m.plural = forms[1]
	}
	if !slices.Contains(m.files, file) {
		m.files = append(m.files, file)
	}
}

// collect reads the Go code and the templates of the sources.
func collect(repository fs.FS) (catalog, error) {
	c := catalog{}
	return c, fs.WalkDir(repository, "internal", func(name string, _ fs.DirEntry, err error) error {
		read := c.readGo
		switch {
		case err != nil:
			return err
		case !slices.Contains(sources, path.Dir(name)):
			return nil
		case path.Ext(name) == ".html":
			read = c.readTemplate
		case path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(repository, name)
		if err != nil {
			return err
		}
		return read(name, string(source))
	})
}

func (c catalog) readGo(name, source string) error {
	file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.SkipObjectResolution)
	if err != nil {
		return err
	}
	for node := range ast.Preorder(file) {
		var forms []string
		for _, e := range marked(node) {
			if text, ok := literal(e); ok {
				forms = append(forms, text)
			}
		}
		c.add(name, forms)
	}
	return nil
}

// marked returns a marker's first arguments, or the value of a constant that is a Format.
func marked(node ast.Node) []ast.Expr {
	switch node := node.(type) {
	case *ast.CallExpr:
		return node.Args[:min(goMarkers[lastName(node.Fun)], len(node.Args))]
	case *ast.ValueSpec:
		if lastName(node.Type) == "Format" {
			return node.Values
		}
	}
	return nil
}

func lastName(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}

// literal returns the value of a string literal, or of a sum of them.
func literal(e ast.Expr) (string, bool) {
	switch e := e.(type) {
	case *ast.BasicLit:
		text, err := strconv.Unquote(e.Value)
		return text, err == nil
	case *ast.BinaryExpr:
		left, leftOK := literal(e.X)
		right, rightOK := literal(e.Y)
		return left + right, leftOK && rightOK
	}
	return "", false
}

func (c catalog) readTemplate(name, source string) error {
	trees := map[string]*parse.Tree{}
	file := parse.New(name)
	file.Mode = parse.SkipFuncCheck
	if _, err := file.Parse(source, "", "", trees); err != nil {
		return fmt.Errorf("read messages: %w", err)
	}
	for _, tree := range trees {
		c.walk(name, tree.Root)
	}
	return nil
}

func (c catalog) walk(name string, nodes ...parse.Node) {
	for _, node := range nodes {
		switch node := node.(type) {
		case *parse.ListNode:
			if node != nil {
				c.walk(name, node.Nodes...)
			}
		case *parse.ActionNode:
			c.walk(name, node.Pipe)
		case *parse.TemplateNode:
			c.walk(name, node.Pipe)
		case *parse.ChainNode:
			c.walk(name, node.Node)
		case *parse.IfNode:
			c.walk(name, node.Pipe, node.List, node.ElseList)
		case *parse.RangeNode:
			c.walk(name, node.Pipe, node.List, node.ElseList)
		case *parse.WithNode:
			c.walk(name, node.Pipe, node.List, node.ElseList)
		case *parse.PipeNode:
			if node != nil {
				for _, command := range node.Cmds {
					c.readCommand(name, command.Args[0], command.Args[1:])
				}
			}
		}
	}
}

func (c catalog) readCommand(name string, function parse.Node, args []parse.Node) {
	var forms []string
	for _, arg := range args[:min(templateMarkers[function.String()], len(args))] {
		if text, ok := arg.(*parse.StringNode); ok {
			forms = append(forms, text.Text)
		}
	}
	c.add(name, forms)
	c.walk(name, function)
	c.walk(name, args...)
}
