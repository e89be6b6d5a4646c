package demo

import (
	"context"
	"time"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/manage"
)

// manager keeps the list of Harbor Shipping's people.
var manager = demolms.User{ID: 30, Username: "nora", Name: "Nora Quist", Email: "nora@harbor.example", Active: true}

// addContract adds a customer whose contract is nearly full and nearly over, and returns its manager's token.
func addContract(ctx context.Context, service *manage.Service, a *manage.Admin) (string, error) {
	group, err := a.SaveGroup(ctx, manage.Create, manage.GroupRequest{
		Name: manage.Set("Harbor Shipping"), Description: manage.Set("A customer with a contract for four seats"), Seats: manage.Set(new(int64(4))),
		ExpiresAt: manage.Set(new(time.Now().AddDate(0, 0, 21).Truncate(24 * time.Hour))), Managers: manage.Set([]manage.ID{manage.SetID(manager.ID).Value}),
	})
	if err != nil {
		return "", err
	}
	if err := a.OpenCourse(ctx, "course-v1:Blue+Cloud+2020", group.ID); err != nil {
		return "", err
	}
	if _, err := a.AddMember(ctx, group.ID, manage.Set(manager.Email+", omar@harbor.example, petra@harbor.example"), manage.Field[*time.Time]{}); err != nil {
		return "", err
	}
	token, err := service.IssueToken(ctx, manager.Username, manage.TokenRequest{Name: manage.Set("Demo")})
	return token.Secret, err
}
