// Package hottier holds only tests: the hot tier inside real proxies, over
// storage nodes and over stock Redis.
package hottier
