package console

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// field is a control with its label, what was typed into it and what is wrong with that.
type field struct {
	Name, Label, Hint, Value string
	Problems                 []string
	Options                  []option
}

type option struct{ Value, Label string }

// Field describes a field for the templates in parts.html. Its texts are the label and, optionally, a hint.
func (r *request) Field(name string, texts ...string) field {
	texts = append(texts, "", "")
	return field{Name: name, Label: texts[0], Hint: texts[1], Value: r.form.Get(name), Problems: r.problems[name]}
}

// Among gives a field its choices.
func (f field) Among(options []option) field {
	f.Options = options
	return f
}

// Hinting gives a field a hint, unless it has one.
func (f field) Hinting(hint string) field {
	f.Hint = cmp.Or(f.Hint, hint)
	return f
}

// Ticked reports whether a row's box was ticked in the form that is being shown again.
func (r *request) Ticked(name string, value any) bool {
	return slices.Contains(r.form[name], fmt.Sprint(value))
}

// allTicked reports whether a list's form means all that match, and not only the ticked rows.
func (r *request) allTicked() bool { return r.form.Get("scope") == "all" }

// text returns a field of the form, as manage takes it. An absent one is empty.
func (r *request) text(name string) manage.Field[string] { return manage.Set(r.form.Get(name)) }

// row is text for a field that holds an id.
func (r *request) row(name string) manage.Field[manage.ID] {
	return manage.Set(manage.ID{Number: parseID(r.form.Get(name)), Text: r.form.Get(name)})
}

// flag is text for a choice between true and false.
func (r *request) flag(name string) manage.Field[bool] {
	value, err := strconv.ParseBool(r.form.Get(name))
	if err != nil {
		return manage.Set(value).Refused(manage.Msg(manage.MsgNotBoolean))
	}
	return manage.Set(value)
}

// retry shows a page again if err is bad input, with the faults of the named fields beside them and any
// others above. It returns any other error.
func (r *request) retry(err error, page handler, names ...string) error {
	invalid, ok := errors.AsType[manage.Invalid](err)
	if !ok {
		return err
	}
	r.status = http.StatusBadRequest
	r.alert(invalid, names...)
	return page(r)
}

func (r *request) alert(invalid manage.Invalid, besideFields ...string) {
	for _, name := range slices.Sorted(maps.Keys(invalid)) {
		for _, p := range invalid[name] {
			if slices.Contains(besideFields, name) {
				r.reject(name, r.Word(p))
			} else {
				r.Alerts = append(r.Alerts, r.Word(p))
			}
		}
	}
}

// reject puts a fault beside a field.
func (r *request) reject(name, problem string) {
	if r.problems == nil {
		r.problems = map[string][]string{}
	}
	r.status, r.problems[name] = http.StatusBadRequest, append(r.problems[name], problem)
}

// change creates a row, unless the path names one.
func (r *request) change() manage.Change {
	if strings.HasSuffix(r.in.URL.Path, "/new") {
		return manage.Create
	}
	return manage.Replace(r.id())
}

func itoa(id int64) string { return strconv.FormatInt(id, 10) }

// parseID returns 0, which no row has, for text that is no id.
func parseID(text string) int64 {
	if id, err := strconv.ParseInt(text, 10, 64); err == nil {
		return id
	}
	return 0
}

// groups returns the groups that match every term, by name.
func (r *request) groups(terms ...string) ([]store.Group, error) {
	var list store.List[store.Group]
	var err error
	if r.Manager != nil { // they have no search
		list.Items = slices.Clone(r.Manager.Groups)
	} else {
		list, err = r.Admin.Groups(r.ctx, terms, store.Page{})
	}
	sortByName(r, list.Items, func(g store.Group) string { return g.Name })
	return list.Items, err
}

func (r *request) groupOptions() ([]option, error) {
	groups, err := r.groups()
	return asOptions(groups), err
}

// asOptions returns sorted groups as choices. Namesakes, which the API allows, are told apart by id.
func asOptions(groups []store.Group) []option {
	options := make([]option, len(groups))
	for i, g := range groups {
		options[i] = option{itoa(g.ID), g.Name}
		if i > 0 && groups[i-1].Name == g.Name || i+1 < len(groups) && groups[i+1].Name == g.Name {
			options[i].Label += " #" + itoa(g.ID)
		}
	}
	return options
}
