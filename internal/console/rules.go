package console

import (
	"cmp"
	"net/url"
	"strconv"
	"strings"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func rulePath(id int64) string { return "/rules/" + itoa(id) }

func listRules(r *request) error {
	all, err := r.Admin.Rules(r.ctx, 0, store.Page{})
	if err != nil {
		return err
	}
	rules, err := matching(all.Items, r.Query.Get("q"), func(rule store.Rule) []string {
		return []string{rule.Name, "@" + rule.Domain, rule.Group.Name}
	})
	if err != nil {
		return err
	}
	courseRules, err := r.courseRules(0)
	if err != nil {
		return err
	}
	return r.show("rules", data{"Rules": pageOf(r, "page", pageSize, rules), "CourseRules": courseRules})
}

func storedRule(r *request, a *manage.Admin) (url.Values, error) {
	rule, err := a.Rule(r.ctx, r.id())
	return url.Values{"name": {rule.Name}, "domain": {rule.Domain}, "subdomains": {strconv.FormatBool(rule.Subdomains)}, "group": {itoa(rule.Group.ID)}}, err
}

func editRule(r *request) error { return r.showRuleForm(data{}) }

func (r *request) showRuleForm(d data) (err error) {
	var rule store.Rule
	if r.change() != manage.Create {
		if rule, err = r.Admin.Rule(r.ctx, r.id()); err != nil {
			return err
		}
	} else if !r.posted() {
		r.form.Set("group", r.Query.Get("group"))
	}
	d["Rule"] = rule
	if d["Targets"], err = r.groupOptions(); err != nil {
		return err
	}
	return r.show("rule_form", d)
}

func saveRule(r *request) error {
	domain := strings.TrimPrefix(strings.TrimSpace(r.form.Get("domain")), "@")
	subdomains := r.form.Get("subdomains") == "true"
	if r.form.Has("preview") {
		newcomers, err := r.Admin.PreviewNewRule(r.ctx, domain, subdomains, parseID(r.form.Get("group")), store.Page{Limit: smallPageSize})
		if err != nil {
			return r.retry(err, editRule, "domain")
		}
		return r.showRuleForm(data{"Newcomers": newcomers})
	}
	name := cmp.Or(strings.TrimSpace(r.form.Get("name")), domain, "-")
	rule, err := r.Admin.SaveRule(r.ctx, r.change(), manage.RuleRequest{
		Name: manage.Set(name), Domain: manage.Set(domain), Subdomains: manage.Set(subdomains), Group: r.row("group"),
	})
	if err != nil {
		return r.retry(err, editRule, "name", "domain", "group")
	}
	return r.done(rulePath(rule.ID), r.T("The rule is saved. It applies to new learners from now on."))
}

func showRule(r *request) error {
	rule, err := r.Admin.Rule(r.ctx, r.id())
	if err != nil {
		return err
	}
	newcomers, err := readPage(r, "page", smallPageSize, func(p store.Page) (store.List[store.User], error) {
		return r.Admin.PreviewRule(r.ctx, rule.ID, p)
	})
	if err != nil {
		return err
	}
	winner, err := r.Admin.OldestRule(r.ctx, rule)
	if err != nil {
		return err
	}
	return r.show("rule", data{"Rule": rule, "Newcomers": newcomers, "Winner": winner})
}

func applyRule(r *request) error {
	admitted, err := r.Admin.ApplyRule(r.asking(changesAnything, func(e store.Effects) confirmation {
		return confirmation{
			Title: r.N("Add %d learner to the group?", "Add %d learners to the group?", e.Count(store.KindMembership, store.Created)),
			Text:  r.T("These are the learners who fit the rule now."), Button: r.T("Add"), Cancel: rulePath(r.id()), Harmless: true,
		}
	}), r.id())
	if err != nil {
		return r.retry(err, showRule)
	}
	return r.done(rulePath(r.id()), r.admitted(admitted))
}

func (r *request) admitted(a manage.Admitted) string {
	message := r.N("%d learner joined the group.", "%d learners joined the group.", int64(a.Added))
	if a.TurnedAway > 0 {
		message += " " + r.Word(a.Why) + " " + r.T("The group’s page lists those who were turned away.")
	}
	return message
}

func confirmDeleteRule(r *request) error {
	rule, err := r.Admin.Rule(r.ctx, r.id())
	if err != nil {
		return err
	}
	return r.confirm(confirmation{
		Title: r.T("Delete the rule “%s”?", rule.Name), Button: r.T("Delete the rule"), Cancel: rulePath(rule.ID),
		Text: r.T("New learners at @%s stop joining “%s”. Those who have joined stay.", rule.Domain, rule.Group.Name),
	})
}

func deleteRule(r *request) error {
	if err := r.Admin.DeleteRule(r.ctx, r.id()); err != nil {
		return err
	}
	return r.done("/rules", r.T("The rule is deleted."))
}
