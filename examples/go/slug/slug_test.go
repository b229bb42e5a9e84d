package slug

import (
	"os"
	"strings"
	"testing"
)

// This test reads a file, so a fresh checkout alone would make Go run it again.
func TestMake(t *testing.T) {
	cases, err := os.ReadFile("testdata/titles.txt")
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(cases)), "\n") {
		title, want, _ := strings.Cut(strings.TrimSpace(line), " => ")
		if got := Make(title); got != want {
			t.Errorf("Make(%q) = %q, want %q", title, got, want)
		}
	}
}
