// Command gateway shows different Open edX courses to different groups of learners.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"

	"course-access-gateway/internal/config"
)

type cli struct {
	Demo  demoCmd  `cmd:"" help:"Run everything on this machine, with a stand-in LMS and sample data."`
	Serve serveCmd `cmd:"" help:"Migrate the database, then serve learners, admins and monitoring."`
	directoryCommands
	tokenCommands
	Doctor   doctorCmd   `cmd:"" help:"Check the installation, and give the remedy for each fault. Changes nothing."`
	Database databaseCmd `cmd:"" help:"Reach the private Postgres."`
	Version  versionCmd  `cmd:"" help:"Print the version."`

	VersionFlag kong.VersionFlag `name:"version" help:"Print the version."`
}

// configFlag is embedded in each command that reads the configuration.
type configFlag struct {
	Config string `help:"A YAML or JSON configuration. GATEWAY_* variables override it." placeholder:"FILE" env:"GATEWAY_CONFIG"`
}

// load reads the configuration. Overrides are in the environment's form, and outrank it.
func (f configFlag) load(overrides ...string) (config.Config, error) {
	return config.Load(f.Config, append(os.Environ(), overrides...))
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "gateway:", err)
		os.Exit(1)
	}
}

func run() error {
	if len(os.Args) == 1 {
		os.Args = append(os.Args, "--help")
	}
	command := kong.Parse(&cli{},
		kong.Name("gateway"),
		kong.Description("Shows different Open edX courses to different groups of learners."),
		kong.Vars{"version": versionLine()},
	)
	stops := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if command.Command() == "serve" {
		// Log rotation and certificate renewal send it, and there is nothing to reload. Unlike
		// signal.Ignore, this does not pass to the private Postgres.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	} else {
		stops = append(stops, syscall.SIGHUP) // the terminal has closed
	}
	ctx, stop := signal.NotifyContext(context.Background(), stops...)
	defer stop()
	command.BindTo(ctx, (*context.Context)(nil))
	return command.Run()
}
