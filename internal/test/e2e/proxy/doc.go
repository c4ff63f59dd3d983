// Package proxy holds only tests: what a client sees of a proxy, over storage
// nodes and over stock Redis. Most are conversations in the notation of package scenario.
package proxy
