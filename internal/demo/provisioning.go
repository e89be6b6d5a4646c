package demo

import (
	"context"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// connectProvider adds a customer whose identity provider has sent two people and a group, and returns its token.
func connectProvider(ctx context.Context, service *manage.Service, a *manage.Admin) (string, error) {
	connection, err := a.SaveSCIMConnection(ctx, manage.Create, manage.SCIMConnectionRequest{
		Name: manage.Set("Northwind"), Domains: manage.Set([]string{"northwind.example"}),
	})
	if err != nil {
		return "", err
	}
	provider := service.Provider(connection.SCIMConnection)
	var members store.SCIMMembers
	for _, address := range []string{"noor@northwind.example", "pat@northwind.example"} {
		user, err := provider.SaveUser(ctx, "", func(u *store.SCIMUser) error {
			u.UserName, u.Active = address, new(true)
			return nil
		})
		if err != nil {
			return "", err
		}
		members.Add = append(members.Add, user.ID)
	}
	_, err = provider.SaveGroup(ctx, "", func(g *store.SCIMGroup) (store.SCIMMembers, error) {
		g.DisplayName = "Northwind Support"
		return members, nil
	})
	return connection.Secret, err
}
