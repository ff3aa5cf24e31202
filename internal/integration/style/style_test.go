package style

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/testutil/testenv"
)

// eachFile visits the checkout's files with a suffix, outside hidden folders.
func eachFile(t *testing.T, suffix string, visit func(path, text string)) {
	root := testenv.Root(t)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != root && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "venv"):
			return fs.SkipDir
		case entry.IsDir() || !strings.HasSuffix(path, suffix):
			return nil
		}
		text, err := os.ReadFile(path)
		if err == nil {
			visit(path, string(text))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

// hiddenStatements returns the lines whose if or switch does more than declare.
func hiddenStatements(t *testing.T, source string) (lines []int) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "", source, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	for node := range ast.Preorder(file) {
		var header ast.Stmt
		switch s := node.(type) {
		case *ast.IfStmt:
			header = s.Init
		case *ast.SwitchStmt:
			header = s.Init
		case *ast.TypeSwitchStmt:
			header = s.Init
		}
		if assignment, ok := header.(*ast.AssignStmt); header != nil && (!ok || assignment.Tok != token.DEFINE) {
			lines = append(lines, files.Position(header.Pos()).Line)
		}
	}
	return lines
}

func TestAnIfHidesNoMutation(t *testing.T) {
	const sample = `package p; func f() {
		if x := g(); x {}
		if x = g(); x {} else if x++; x {}
		switch g(); {}
	}`
	if got := hiddenStatements(t, sample); !slices.Equal(got, []int{3, 3, 4}) {
		t.Fatalf("the sample's lines are %v", got)
	}
	eachFile(t, ".go", func(path, text string) {
		for _, line := range hiddenStatements(t, text) {
			t.Errorf("%s:%d: give this statement a line of its own", path, line)
		}
	})
}

var (
	link     = regexp.MustCompile(`\]\(([^():#\s]*)(?:#([^()\s]+))?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.+)$`)
	notInURL = regexp.MustCompile(`[^\pL\pN _-]`)
)

func anchors(page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(page, -1) {
		names = append(names, strings.ReplaceAll(notInURL.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	eachFile(t, ".md", func(path, text string) {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			target, anchor := path, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if page, _ := os.ReadFile(target); anchor != "" && !slices.Contains(anchors(string(page)), anchor) {
				t.Errorf("%s: %s has no section #%s", path, target, anchor)
			}
		}
	})
}
