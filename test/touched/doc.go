// Package touched tests what keeps a cache right while the data changes: invalidation by what a write touches, purges, the
// version query and the audit; and what fills it again.
package touched
