// Package adoption holds only tests: a proxy takes over fleets from the real
// nutcracker and go-redis Ring, and follows real Sentinels and a real Redis Cluster.
package adoption
