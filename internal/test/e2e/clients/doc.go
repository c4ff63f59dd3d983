// Package clients holds only tests: real client libraries, frameworks and tools, and
// the recipes of the manual, run against a fleet of three shards.
//
// The programs in testdata take the proxy's port as their first argument, check their
// own results, and print "passed" last. The Node.js ones need their packages:
//
//	npm ci --prefix internal/test/e2e/clients/testdata/node --omit=optional --ignore-scripts
package clients
