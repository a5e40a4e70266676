// Package mounts holds no code but its tests, which put the real binary in the place of whole servers: their own paths,
// their writes and logins, the configuration file, and clients that share them.
package mounts
