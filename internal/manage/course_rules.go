package manage

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// MaxExceptions bounds the patterns that one course rule leaves out.
const MaxExceptions = 200

// What can be wrong with a course rule, and with changing what one gives.
const (
	MsgBadPattern Format = "Not a course key in which * stands for any text, such as course-v1:Acme+Safety+*: %s"
	MsgByRule     Format = "The course rule %s gives this course to the group. Change that rule instead."
)

// patternRule has the characters of course keys.
var patternRule = textRule{required: true, longest: MaxText, pattern: regexp.MustCompile(`^[\pL\pN_\-~.:%+/@*]+$`), mismatch: MsgBadPattern}

// CourseRuleRequest needs a group and a pattern.
type CourseRuleRequest struct {
	Group         Field[ID]
	Pattern       Field[string]
	Except        Field[[]string]
	AutoEnrolment AutoEnrolmentRequest
}

var courseRuleResource = resource[store.CourseRule]{
	table: store.CourseRulesTable, get: store.Tenant.CourseRule, put: store.TenantTx.SaveCourseRule,
	duplicate: func(store.Organization) Invalid { return Invalid{NonField: {Msg(MsgUniqueSet, "group, pattern")}} },
}

// SaveCourseRule adds or changes a course rule.
func (a *Admin) SaveCourseRule(ctx context.Context, change Change, r CourseRuleRequest) (store.CourseRule, error) {
	return courseRuleResource.save(ctx, a, change, func(c *check, tx store.TenantTx, rule *store.CourseRule) {
		was := *rule
		c.group(ctx, tx, r.Group, &rule.Group)
		c.pattern("pattern", r.Pattern, &rule.Pattern)
		if len(r.Except.Value) > MaxExceptions {
			c.reject("except", MsgTooMany, MaxExceptions)
		} else if r.Except.usable(c, "except", false) {
			rule.Except = make([]string, len(r.Except.Value))
			for i, pattern := range r.Except.Value {
				c.pattern("except", Set(pattern), &rule.Except[i])
			}
		}
		moved := rule.Group.ID != was.Group.ID || rule.Pattern != was.Pattern || !slices.Equal(rule.Except, was.Except)
		a.autoEnrolment(c, r.AutoEnrolment, moved, &rule.AutoEnrolment)
	})
}

// pattern refuses what no key could match: without a *, all but a whole key.
func (c *check) pattern(name string, f Field[string], target *string) {
	if text := strings.TrimSpace(f.Value); text != "" && !strings.Contains(text, "*") && openedx.ParseCourseKey(text) != text {
		c.reject(name, MsgBadPattern, text)
		return
	}
	c.text(name, f, patternRule, target)
}

// DeleteCourseRule closes a rule's courses to its group, unless it has them in another way.
func (a *Admin) DeleteCourseRule(ctx context.Context, id int64) error {
	return a.write(ctx, func(tx store.TenantTx) error { return tx.DeleteCourseRule(ctx, id) })
}

// RerunsOf returns the pattern for a course and its reruns, which differ in the last part of their keys.
func RerunsOf(key string) string {
	if course, _, isCCX := strings.Cut(key, "+ccx@"); isCCX {
		return course + "+ccx@*"
	}
	return key[:strings.LastIndexAny(key, "+/")+1] + "*"
}
