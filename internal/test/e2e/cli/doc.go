// Package cli holds only tests: the warmfront binary as an operator runs it, with
// its flags, signals, files, TLS and access control.
package cli
