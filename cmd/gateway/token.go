package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"text/tabwriter"
	"time"

	"course-access-gateway/internal/config"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/signin"
	"course-access-gateway/internal/store"
)

type tokenCommands struct {
	Token struct {
		Create tokenCreateCmd `cmd:"" help:"Print a new token for the admin API and the console."`
		List   tokenListCmd   `cmd:"" help:"List the tokens."`
		Revoke tokenRevokeCmd `cmd:"" help:"Revoke a token."`
	} `cmd:"" help:"Manage gateway tokens."`
}

func operator(db *store.Store) manage.Actor { return manage.New(manage.Options{Store: db}).Operator() }

type tokenCreateCmd struct {
	configFlag
	User      string         `required:"" help:"The LMS username whose rights the token has. On a new installation, any name." placeholder:"USERNAME"`
	Name      string         `help:"What the token is for." placeholder:"TEXT"`
	ExpiresIn *time.Duration `help:"How long it works, such as 90m or 720h. Unset: until it is revoked." placeholder:"DURATION"`
	ReadOnly  bool           `help:"Let it read what its user can, and change nothing."`
}

func (c *tokenCreateCmd) Run(ctx context.Context) error {
	if c.ExpiresIn != nil && *c.ExpiresIn <= 0 {
		return errors.New("--expires-in must be more than zero")
	}
	return c.withStore(ctx, func(_ config.Config, db *store.Store) error {
		wanted := manage.TokenRequest{Name: manage.Set(c.Name), ReadOnly: manage.Set(c.ReadOnly)}
		if c.ExpiresIn != nil {
			wanted.ExpiresAt = manage.Set(new(time.Now().Add(*c.ExpiresIn)))
		}
		token, err := manage.New(manage.Options{Store: db}).IssueToken(ctx, c.User, wanted)
		if err != nil {
			return err
		}
		if token.UserID == 0 {
			fmt.Fprintf(os.Stderr, "No user is named %q yet, so this is a set-up token, with the rights of staff. "+
				"Once the directory knows that user's rights, it has those instead.\n", token.Username)
		} else if _, err := signin.New(signin.Options{Store: db}).ByUserID(ctx, token.UserID); errors.Is(err, manage.ErrForbidden) || errors.Is(err, manage.ErrInactive) {
			fmt.Fprintf(os.Stderr, "Warning: the directory does not have %q as active staff or an admin, or as a manager. "+
				"The token is refused until it does.\n", token.Username)
		}
		_, err = fmt.Println(token.Secret)
		return err
	})
}

type tokenListCmd struct{ configFlag }

func (c *tokenListCmd) Run(ctx context.Context) error {
	return c.withStore(ctx, func(_ config.Config, db *store.Store) error {
		tokens, err := operator(db).Tokens(ctx, store.Page{})
		if err != nil {
			return err
		}
		table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		_, _ = fmt.Fprintln(table, "ID\tUSER\tNAME\tCREATED\tEXPIRES\tLAST USED") // Flush reports a failure
		for _, t := range tokens.Items {
			user := fmt.Sprintf("%q", t.Username)
			if t.UserID == 0 {
				user += " (set-up)"
			}
			if t.ReadOnly {
				user += " (read-only)"
			}
			_, _ = fmt.Fprintf(table, "%d\t%s\t%q\t%s\t%s\t%s\n", t.ID, user, t.Name, orNever(&t.CreatedAt), orNever(t.ExpiresAt), orNever(t.LastUsedAt))
		}
		return table.Flush()
	})
}

func orNever(t *time.Time) string {
	if t == nil {
		return "never"
	}
	return t.UTC().Format(time.RFC3339)
}

type tokenRevokeCmd struct {
	configFlag
	ID int64 `arg:"" help:"The token's id, from gateway token list."`
}

func (c *tokenRevokeCmd) Run(ctx context.Context) error {
	return c.withStore(ctx, func(_ config.Config, db *store.Store) error {
		err := operator(db).RevokeToken(ctx, c.ID)
		if errors.Is(err, manage.ErrNotFound) {
			return fmt.Errorf("no token has the id %d: see gateway token list", c.ID)
		}
		return err
	})
}
