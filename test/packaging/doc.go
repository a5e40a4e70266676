// Package packaging tests what users install: the files of "make release", and the binary of "go install".
package packaging
