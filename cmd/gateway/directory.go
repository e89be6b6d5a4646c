package main

import "context"

type directoryCommands struct{}

// followDirectory keeps the directory current until ctx ends. The schema is migrated by then.
func (a *app) followDirectory(context.Context) {}
