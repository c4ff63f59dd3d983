// Package admin tests the HTTP port of real proxies and storage nodes, with
// the programs that operators point at them. It has only tests.
package admin
