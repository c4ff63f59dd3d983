// Package layout has no code. Its tests hold the import directions that
// docs/architecture.md describes.
package layout
