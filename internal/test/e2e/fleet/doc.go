// Package fleet holds the end-to-end tests of a changing fleet: moves,
// failovers and several proxies, with real servers, real signals and the real
// command line. It has no code of its own.
package fleet
