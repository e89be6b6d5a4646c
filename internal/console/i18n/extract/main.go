// Command extract collects the console's messages, and writes the gettext template or the accented
// Esperanto catalog that shows up unmarked text. Run it from the top of the repository.
package main

import (
	"flag"
	"fmt"
	"os"
)

const (
	templateFile = "internal/console/i18n/locale/console.pot"
	fakeFile     = "internal/console/i18n/locale/eo.po"
)

func main() {
	fake := flag.Bool("fake", false, "write "+fakeFile+" in place of "+templateFile)
	flag.Parse()
	if err := run(*fake); err != nil {
		fmt.Fprintln(os.Stderr, "extract:", err)
		os.Exit(1)
	}
}

func run(fake bool) error {
	messages, err := collect(os.DirFS("."))
	if err != nil {
		return err
	}
	name, content := templateFile, messages.template()
	if fake {
		name, content = fakeFile, messages.fake()
	}
	fmt.Printf("%s: %d messages\n", name, len(messages))
	return os.WriteFile(name, []byte(content), 0o644)
}
