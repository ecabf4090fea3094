// Package version names this release, for the command, the C library and the Makefile.
package version

// Number is the release.
const Number = "0.3.0"
