package openedx

import (
	"slices"
	"testing"
)

// The domains' keys are those of Python's "…".encode("idna"), in lower case.
func TestAddressKey(t *testing.T) {
	for address, want := range map[string]string{
		"Ann@Corp.EXAMPLE":          "ann@corp.example",
		"ann@BÜCHER.example":        "ann@xn--bcher-kva.example",
		"ann@bu\u0308cher.example":  "ann@xn--bcher-kva.example",
		"ann@XN--BCHER-KVA.example": "ann@xn--bcher-kva.example",
		"ann@straße.example":        "ann@strasse.example",
		"ann@ｃｏｒｐ.example":          "ann@corp.example",
		"ann@İnc.example":           "ann@xn--inc-8dc.example",
		"ÉVA@corp.example":          "éva@corp.example",
		"kİm@corp.example":          "kİm@corp.example",
		"":                          "",
	} {
		if got := AddressKey(address); got != want {
			t.Errorf("%q: got %q, want %q", address, got, want)
		}
	}
}

func TestSpellings(t *testing.T) {
	for _, want := range [][]string{
		{"Ann@Corp.example"},
		{"ann@bücher.example", "ann@xn--bcher-kva.example"},
		{"XN--bcher-kva.example", "xn--bcher-kva.example", "bücher.example"},
		{"zoë@corp.example"},
	} {
		if got := Spellings(want[0]); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
