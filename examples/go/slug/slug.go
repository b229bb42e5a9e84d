// Package slug turns titles into the last part of an address.
package slug

import (
	"strings"
	"unicode"
)

// Make joins the lower-cased words of a title with hyphens.
func Make(title string) string {
	isGap := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return strings.Join(strings.FieldsFunc(strings.ToLower(title), isGap), "-")
}
