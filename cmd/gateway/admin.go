package main

import "net/http"

// adminHandler serves the admin port.
func (a *app) adminHandler() http.Handler { return http.NotFoundHandler() }
