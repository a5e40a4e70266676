// Package load tests the proxy under requests that are large, and under clients and processes that are slow or go away.
package load
