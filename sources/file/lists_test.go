package file_test

import (
	"bytes"
	"errors"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/schema"
)

func TestLists(t *testing.T) {
	for _, c := range []struct{ name, flags, text, want string }{
		{"adjacency", "format=adjacency", "#made by a script\n# GMT\n1 2 3\n2\n3 1 # note\n", "1>2; 1>3; 3>1"},
		{"adjacency with colons", "format=adjacency", "a: b c\nb: a\n", "a>b; a>c; b>a"},
		{"adjacency with a header", "format=adjacency", "user,items\n1,7,8\n2,7,\n", "1>7; 1>8; 2>7"},
		{"adjacency turned round", "format=adjacency src=neighbor dst=node", "1 2 3\n", "2>1; 3>1"},
		{"baskets", "format=baskets", "whole milk,\"a, b\",,\nsoda\n\nsoda,whole milk\n", "1>whole milk; 1>a, b; 2>soda; 3>soda; 3>whole milk"},
		{"baskets of numbers", "format=baskets", "1 2 3 \n2 \n", "1>1; 1>2; 1>3; 2>2"},
		{"baskets with a header", "format=baskets header=yes", "Item 1,Item 2\na,b\n", "1>a; 1>b"},
		{"Python's list", "", "user,items\nu,\"['a, b', \"\"it's\"\", 'c\\xa0\\'']\"\nv,[]\nw,\n", "u>a, b; u>it's; u>c\u00a0'"},
		{"NumPy's list", "", "user,items\nu,\"[ 1 22\n 3]\"\n", "u>1; u>22; u>3"},
		{"PostgreSQL's list", "", "user,items\nu,\"{007,\"\"b c\"\"}\"\n", "u>007; u>b c"},
		{"a list of sources", "", "authors\tpaper\n[a, b c]\t1\n[a]\t2\n", "a>1; b c>1; a>2"},
		{"pipes", "src=id dst=genres[*]", "id,genres\n1,Film Noir|Crime\n2,Sci Fi\n", "1>Film Noir; 1>Crime; 2>Sci Fi"},
		{"lists side by side", "dst=2[*] weight=3[*]", "u\t7 8\t2 0.5\n", "u>7*2; u>8*0.5"},
		{"JSON in a cell", "dst=cart[*].sku", "user\tcart\nu\t[{\"sku\":\"a\"},{\"sku\":7}]\n", "u>a; u>7"},
		{"coordinates are ids", "format=tsv", "src\tdst\n[0, 1]\t[1, 1]\n", "[0, 1]>[1, 1]"},
		{"JSON list", "", `{"user":1,"item":["a","b"]}`, "1>a; 1>b"},
		{"JSON objects", "src=session dst=events[*].aid time=events[*].at filter=events[*].type=cart",
			`{"session":1,"events":[{"aid":5,"at":1706659200,"type":"cart","x":NaN},{"aid":6,"type":"click"}]}`, "1>5@2024-01-31"},
		{"lists of unequal length", "skip dst=2[*] weight=3[*]", "u\t7 8\t2\nv\t7\t3\n", "v>7*3"},
	} {
		t.Run(c.name, func(t *testing.T) { pipe(t, c.text, flags(c.flags)).expect(t, c.want) })
	}
	readPaths(t, "format=baskets", tree(t, "a", "x,y\n", "b", "x,z\n"), "a", "b").expect(t, "1>x; 1>y; 2>x; 2>z")
	pipe(t, "user,items\nu,\"[1, 2]\"\nw,[3]\nv,\"[1, 2\"\n", flags("")).refuse(t, schema.ErrData, "line 4")
	pipe(t, "user,items\nu,[1 2 ... 8 9]\n", flags("")).refuse(t, schema.ErrData, "line 2")
	pipe(t, "user,items\nu,\"[1, None]\"\n", flags("")).refuse(t, schema.ErrData, "null")
	pipe(t, "1 2 3\n2 NA\n", flags("format=adjacency")).refuse(t, schema.ErrData, `line 2: field "neighbor": "NA"`)
}

func TestListColumns(t *testing.T) {
	type line struct {
		SKU   string  `parquet:"sku"`
		Count float64 `parquet:"count"`
	}
	type order struct {
		User  int64   `parquet:"user"`
		Item  []int64 `parquet:"item,list"`
		Lines []line  `parquet:"lines,list"`
		Tags  string  `parquet:"tags"`
	}
	var stored, streamed bytes.Buffer
	if err := parquet.Write(&stored, []order{{1, []int64{7, 8}, []line{{"a", 2}, {`"`, 3}}, "x|y"}, {User: 2}, {3, []int64{9}, []line{{"c", 4}}, "z"}}); err != nil {
		t.Fatal(err)
	}
	text, integer := arrow.BinaryTypes.String, arrow.PrimitiveTypes.Int64
	fields := arrow.NewSchema([]arrow.Field{
		{Name: "user", Type: integer}, {Name: "item", Type: arrow.ListOf(integer), Nullable: true},
		{Name: "lines", Type: arrow.ListOf(arrow.StructOf(arrow.Field{Name: "sku", Type: text}, arrow.Field{Name: "count", Type: integer}))},
		{Name: "tags", Type: text},
	}, nil)
	record, _, err := array.RecordFromJSON(memory.DefaultAllocator, fields, bytes.NewBufferString(`[
		{"user":1,"item":[7,8],"lines":[{"sku":"a","count":2},{"sku":"\"","count":3}],"tags":"x|y"},
		{"user":2,"item":null,"lines":[],"tags":""}, {"user":3,"item":[9],"lines":[{"sku":"c","count":4}],"tags":"z"}]`))
	if err == nil {
		w := ipc.NewWriter(&streamed, ipc.WithSchema(fields))
		err = errors.Join(w.Write(record), w.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	pipe(t, stored.String(), flags("dst=lines[*].id")).refuse(t, schema.ErrUsage, "no such column")
	pipe(t, streamed.String(), flags("dst=lines[*].id")).refuse(t, schema.ErrData, `"lines[*].id" is missing`)
	for _, data := range []string{stored.String(), streamed.String()} {
		pipe(t, data, flags("")).expect(t, "1>7; 1>8; 3>9")
		pipe(t, data, flags("dst=lines[*].sku weight=lines[*].count")).expect(t, `1>a*2; 1>"*3; 3>c*4`)
		pipe(t, data, flags("dst=tags[*]")).expect(t, "1>x; 1>y; 3>z")
		pipe(t, data, flags("dst=lines")).refuse(t, schema.ErrData, "an object")
	}
}
