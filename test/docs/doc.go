// Package docs tests README.md and the pages in docs: that their links lead somewhere, and that their
// examples work. The language of a fenced block says what is done with it.
//
//	sparql, datalog  is sent to the demo, and must have an answer that is not empty
//	go               is run from the repository's root, if it is a main package
//	csv              is what the block just before it must give
//	console          is a transcript: what follows "$ " is run from the root, and must print the rest
//
// The README and each page in docs/tasks are followed from top to bottom in one shell, in front of a real engine. That runs
// their sh blocks too. test/mounts runs the recipes in docs/tasks/servers.md.
package docs
