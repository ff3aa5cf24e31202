package file_test

import (
	"strings"
	"testing"

	"github.com/simrank/simrank/schema"
)

var readable = []struct{ name, flags, text, want string }{
	{"one edge", "", "a,b", "a>b"},
	{"letters", "", "a,b\nc,d\n", "a>b; c>d"},
	{"repeated first edge", "", "a,b\na,b\nb,c\n", "a>b; a>b; b>c"},
	{"names", "", "alice,bob\ncarol,dave\n", "alice>bob; carol>dave"},
	{"coded ids", "", "u1,p7\nu2,p8\n", "u1>p7; u2>p8"},
	{"ids like names", "", "node1,node2\nnode2,node3\n", "node1>node2; node2>node3"},
	{"ids like users", "", "user_1,item_1\nuser_2,item_2\n", "user_1>item_1; user_2>item_2"},
	{"ids with letters for numbers", "", "user_a,item_a\nuser_b,item_b\n", "user_a>item_a; user_b>item_b"},
	{"the paper's example", "", "Univ ProfA\nUniv ProfB\nProfA StudentA\n", "Univ>ProfA; Univ>ProfB; ProfA>StudentA"},
	{"a word among numbers", "", "root,1\n1,2\n", "root>1; 1>2"},
	{"leading zeros", "", "007,7\n7,0\n", "007>7; 7>0"},
	{"u and v as ids", "", "u v\nv w\n", "u>v; v>w"},
	{"u and v as names", "", "v,u\n1,2\n", "2>1"},
	{"header alone", "", "src,dst\n", ""},
	{"comments alone", "", "# Nodes: 0\n", ""},
	{"reversed header", "", "TARGET;Source\na;b\n", "b>a"},
	{"header with ids and names", "", "source_name,target_name,source_id,target_id\nx,y,1,2\n", "1>2"},
	{"src before its likes", "", "src_id,dst_id,source,src,dst\n1,2,x,a,b\n", "a>b"},
	{"a continent called NA", "", "from,to\nUS,NA\nCA,NA\n", "US>NA; CA>NA"},
	{"a date is no end", "", "who,when,what\n1,2024-01-31,2\n", "1>2"},
	{"prefixed names", "", "valid_from,valid_to,to_page,from_page\n1,2,a,b\n", "b>a"},
	{"numbered names", "", "protein1 protein2 combined_score\nP1 P2 900\nP2 P3 150\n", "P1>P2; P2>P3"},
	{"unknown header over numbers", "", "payer,payee\n1,2\n", "1>2"},
	{"unknown header over codes", "", "payer,payee\nu1,u2\nu2,u3\n", "u1>u2; u2>u3"},
	{"unknown header with a weight", "", "x,y,w\na,b,1\nb,c,2\n", "a>b; b>c"},
	{"unknown header with a label", "", "payer,payee,bank\n1,2,x\n2,3,y\n3,1,x\n", "1>2; 2>3; 3>1"},
	{"header of name words", "", "parent,child\nann,bob\n", "ann>bob"},
	{"one known name", "", "target,who\n1,2\n", "2>1"},
	{"user and item before a source", "", "source,item_id,user_id\nweb,1,2\n", "2>1"},
	{"pandas index", "", ",payer,payee\n0,5,6\n1,6,7\n", "5>6; 6>7"},
	{"pandas without names", "", ",0,1\n0,5,6\n1,6,7\n", "5>6; 6>7"},
	{"R row names", "", "\"from\" \"to\"\n\"1\" \"a b\" \"c\"\n\"2\" \"c\" \"d\"\n", "a b>c; c>d"},
	{"Neo4j", "", ":END_ID(Order),:START_ID(Customer),:TYPE\n1,x,BOUGHT\n", "x>1"},
	{"header yes", "header=yes", "ann,bob\nbob,cy\n", "bob>cy"},
	{"header no", "header=no", "from,to\nto,be\n", "from>to; to>be"},
	{"flags name the header", "src=B dst=a", "a,b\nb,c\n", "c>b"},
	{"flags by number", "src=3 dst=1", "a knows b\nb knows c\n", "b>a; c>b"},
	{"one flag turns the edges", "src=target", "source,target,kind\na,b,c\n", "b>a"},
	{"commented header", "", "# a graph\n# target source\n#\n1 2\n", "2>1"},
	{"commented header without a space", "weight=w", "#dst,src,w\na,b,2\n", "b>a*2"},
	{"header with another separator", "", "to,from\n8 1\n19 1\n", "1>8; 1>19"},
	{"title", "", "Who follows whom\n\nsrc,dst\na,b\n", "a>b"},
	{"title with the separator", "", "Follows, May\nsrc,dst\na,b\n", "a>b"},
	{"padded title", "", "Follows,\n,\nsrc,dst\na,b\n", "a>b"},
	{"title in an edge list", "", "My graph\nsrc dst\na b\n", "a>b"},
	{"title that names the ends", "", "Links from source to target\n1 2\n2 3\n", "1>2; 2>3"},
	{"title and unknown header", "", "Payments, May\npayer,payee\n1,2\n2,3\n", "1>2; 2>3"},
	{"many titles", "", "Report\nBy finance\nMay\n\n1,2\n2,3\n", "1>2; 2>3"},
	{"export details", "", "Exported,2024-01-31\nRows,1\n\nsrc,dst\na,b\n", "a>b"},
	{"words that include a header's", "", "go,to\nfrom,to\nto,go\n", "go>to; from>to; to>go"},
	{"Excel's hint", "", "sep=|\nsrc|dst\na,x|b\n", "a,x>b"},
	{"printed table", "", " src | dst\n-----+-----\n a   | b\n", "a>b"},
	{"Markdown table", "", "| src | dst |\n|---|---|\n| a | b |\n", "a>b"},
	{"MovieLens 1M", "weight=3", "1::1193::5::978300760\n", "1>1193*5"},
	{"Hive", "", "a b\x01c,d\nc,d\x01e\n", "a b>c,d; c,d>e"},
	{"commas in tabbed names", "", "Hurst, J\tDu Bois, W\nLee, A\tHurst, J\n", "Hurst, J>Du Bois, W; Lee, A>Hurst, J"},
	{"commas in names between semicolons", "", "Hurst, J;Du Bois, W\nLee, A;Hurst, J\n", "Hurst, J>Du Bois, W; Lee, A>Hurst, J"},
	{"commas in spaced names", "", "Paris,_Texas Rome\nRome Oslo\nOslo Paris,_Texas\n", "Paris,_Texas>Rome; Rome>Oslo; Oslo>Paris,_Texas"},
	{"pipes in a later column", "", "1,2,a|b\n2,3,c|d\n", "1>2; 2>3"},
	{"spaces in names", "", "New York,San Jose\nSan Jose,El Paso\n", "New York>San Jose; San Jose>El Paso"},
	{"comma and space", "", "1, 2\n2, 3\n", "1>2; 2>3"},
	{"aligned", "", "   1    20\n 300     4  \n", "1>20; 300>4"},
	{"tabs and spaces", "", "1\t2\n3 4\n5\t6\n", "1>2; 3>4; 5>6"},
	{"space then tab", "weight=3", "1 2\t5\n3 4\t6\n", "1>2*5; 3>4*6"},
	{"NetworkX", "", "a b {'weight': 2, 'c': 1}\nb c {'weight': 2, 'c': 1}\n", "a>b; b>c"},
	{"some rows weighted", "", "a b\nb c 0.5\nc d\n", "a>b; b>c; c>d"},
	{"spaced time of day", "time=3", "a b 2024-01-31 10:00:00\n", "a>b@2024-01-31T10:00:00"},
	{"decimal comma", "weight=3", "a;b;1,5\nb;c;1,234\nc;d;2\n", "a>b*1.5; b>c*1.234; c>d*2"},
	{"decimal comma in an edge list", "weight=3", "1 2 0,5\n2 3 1,5\n", "1>2*0.5; 2>3*1.5"},
	{"weights count only when asked", "", "src,dst,weight\na,b,-3\n", "a>b"},
	{"quotes", "", "src,dst\n\"a,\"\"b\"\"\" , \"c\r\nd\"\ne,\" f\"\n", "a,\"b\">c\nd; e> f"},
	{"Spark's quotes", "", "src,dst\n\"say \\\"hi\\\"\",\"b,c\"\n\"C:\\\",d\n", "say \"hi\">b,c; C:\\>d"},
	{"quotes inside", "", "src,dst\n\"Weird Al\" Y,12\" mix\n", "\"Weird Al\" Y>12\" mix"},
	{"bare quote among tabs", "", "src\tdst\n\"a\tb\nc\t\"d\"\n", "\"a>b; c>d"},
	{"comment inside quotes", "", "src,dst,note\na,b,\"x\n# y\n\nz\"\nb,c,\n", "a>b; b>c"},
	{"comments", "", "// x\n%a b c\n1 2 # y\n#2 3\n  # it's \"z\n3 4\n", "1>2; 3>4"},
	{"comment saved by a spreadsheet", "", "\"# a, b\",\nsrc,dst\na,b\n", "a>b"},
	{"percent-encoded ids", "", "# links\n%C3%81\tb\nb\tc\n", "%C3%81>b; b>c"},
	{"hashtags", "", "#go,#rust\n#rust,#c\n", "#go>#rust; #rust>#c"},
	{"hashtag under a header", "", "src,dst\na,b\n#go,b\n", "a>b; #go>b"},
	{"comment given", "comment=#", "a b\n#b c\n% d\n", "a>b; %>d"},
	{"no comments", "comment=none", "a b\n# c\n", "a>b; #>c"},
	{"joined files", "", "\ufeffsrc,dst\r\na,b\r\n\ufeffSRC,DST\r\nb,c\r\n\x1a", "a>b; b>c"},
	{"joined files with unknown names", "", "payer,payee\n1,2\npayer,payee\n2,3\n", "1>2; 2>3"},
	{"op column", "", "src,dst,op\na,b\na,b,Remove\na,,remove_node\n", "a>b; remove a>b; remove_node a>"},
	{"op column left alone", "op=none", "src,dst,op\na,b,alice\n", "a>b"},
	{"action of operations", "", "src,dst,action\na,b,add\na,b,delete\n", "a>b; remove a>b"},
	{"action of labels", "", "src,dst,action\na,b,view\na,b,add\n", "a>b; a>b"},
	{"op without a header", "", "a b add\na b remove\n", "a>b; remove a>b"},
	{"op first without a header", "", "add,a,b\nremove,a,b\n", "a>b; remove a>b"},
	{"signs are not operations", "", "1 2 +\n2 3 -\n", "1>2; 2>3"},
	{"ts column", "", "src,dst,ts\na,b,2024-01-31\n", "a>b@2024-01-31"},
	{"unrelated ts and date", "", "src,dst,ts,date\na,b,x,01/02/2024\n", "a>b"},
	{"time only for a window", "", "src,dst,timestamp\na,b,1706659200\n", "a>b"},
	{"time by name", "window", "src,dst,watch_time,created_at\na,b,30,2024-01-31\n", "a>b@2024-01-31"},
	{"time by value", "window", "1 2 5 1706659200\n", "1>2@2024-01-31"},
	{"filter", "filter=Type=buy", "src,dst,type\na,b,buy\n,c,view\n", "a>b"},
	{"windows-1252", "filter=é=ç", "src,dst,\xe9\nS\xc3O,Gr\xf6\xdfe\x92s,\xe7\nJosé,\xc9mile,\xe7\n", "SÃO>Größe’s; José>Émile"},
	{"stray bytes in another column", "", "src,dst,note\nZoë,b,\xcf\xf0\xe8\xe2\n", "Zoë>b"},
	{"code page given", "encoding=cp1251", "a,\xcf\xf0\xe8\n", "a>При"},
	{"UTF-16 without a mark", "", "a\x00,\x00\xeb\x00\n\x00", "a>ë"},
	{"the mark overrides the flag", "encoding=latin1", "\ufeffa,ë\n", "a>ë"},
	{"ids in braces", "", "{3F25-04E0},[deleted]\n[deleted],b\n", "{3F25-04E0}>[deleted]; [deleted]>b"},
	{"ids like Parquet's mark", "", "PAR1,PAR2\n", "PAR1>PAR2"},
	{"matrix", "weight=3", "%%MatrixMarket matrix coordinate real general\n%c\n\n2 2 2\n1 2 5e-1\n2\t1  3\n", "1>2*0.5; 2>1*3"},
	{"matrix without entries", "", "%%MatrixMarket matrix coordinate pattern general\n2 2 0\n", ""},
	{"edge list that quotes a banner", "", "# from %%MatrixMarket matrix coordinate\n1 2\n", "1>2"},
	{"size line without a banner", "", "3 3 2\n2 1\n3 1\n", "2>1; 3>1"},
	{"loop that is not a size line", "", "3 3 2\n2 1 1\n3 1 1\n", "3>3; 2>1; 3>1"},
	{"matrix unchecked", "format=edgelist", "%%MatrixMarket matrix coordinate pattern general\n2 2 5\n1 3\n", "1>3"},
	{"JSON Lines", "", "# x\n{\"src\":\"007\",\"dst\":9007199254740993}\r\n\n{\"src\":7,\"op\":\"remove_node\"}", "007>9007199254740993; remove_node 7>"},
	{"JSON usual names", "weight=W", `{"Item_ID":1,"userId":"u","w":2}`, "u>1*2"},
	{"JSON paths", "src=user.id dst=items.0 filter=meta.ok=true", `{"user":{"id":1},"items":[2],"meta":{"ok":true}}`, "1>2"},
	{"JSON array", "", "[\n {\"from\": \"a]\\\"\",\n  \"to\": \"b\"},\n {\"from\":\"b\",\"to\":\"c\"}\n]\n", "a]\">b; b>c"},
	{"empty JSON array", "", "[]", ""},
	{"indented JSON", "", "{\n \"src\": 1,\n \"dst\": 2\n}\n{\n \"src\": 2,\n \"dst\": 3\n}", "1>2; 2>3"},
	{"JSON pairs", "weight=3", "[\"a\",\"b\",2]\n[1,2,3]\n", "a>b*2; 1>2*3"},
	{"JSON array of pairs", "", "[[1,2],[2,3]]", "1>2; 2>3"},
	{"nothing to append", "append", "", ""},
}

func TestText(t *testing.T) {
	for _, c := range readable {
		t.Run(c.name, func(t *testing.T) { pipe(t, c.text, flags(c.flags)).expect(t, c.want) })
	}
}

func TestRefusals(t *testing.T) {
	const matrix = "%%MatrixMarket matrix coordinate pattern general\n"
	usage, data := schema.ErrUsage, schema.ErrData
	for _, c := range []struct {
		name, flags, text string
		kind              error
		want              string
	}{
		{"empty", "", " \n", data, "standard input is empty"},
		{"unknown format", "format=xlsx", "a,b", usage, "--format"},
		{"unknown encoding", "encoding=klingon", "a,b", usage, "--encoding"},
		{"unknown separator", "separator=tabs", "a,b", usage, "--separator"},
		{"unknown column", "weight=w", "src,dst\na,b\n", usage, `"src", "dst"`},
		{"column past the end", "weight=3", "1 2\n", usage, "from 1 to 2"},
		{"same column twice", "src=1 dst=1", "1 2\n", usage, "same column"},
		{"no usual names", "", "order,payer,payee\n1,2,3\n2,3,1\n", usage, "--src and --dst"},
		{"one end only", "", "target,weight\na,2\n", usage, "--src and --dst"},
		{"two pairs", "", "user,item,source,target\n1,2,3,4\n", usage, "--src and --dst"},
		{"duplicate names", "", "src,dst,dst\n1,2,3\n", usage, "--src and --dst"},
		{"triples", "", "a knows b\nb knows c\n", usage, "--src 1 --dst 3"},
		{"arrows", "", "1 -> 2\n2 -> 3\n", usage, "--src 1 --dst 3"},
		{"two separators", "", "a,b;c\nd,e;f\n", usage, "--separator"},
		{"perhaps a header", "", "mentor,pupil\n" + strings.Repeat("ann,bob\nbob,cy\n", 15), usage, "--header"},
		{"perhaps a comment", "", "a b\n#b c\nc d\n", usage, "--comment"},
		{"joined in another order", "", "src,dst\na,b\ndst,src\nb,c\n", usage, "line 3"},
		{"no time", "window", "src,dst\na,b\n", usage, "--time"},
		{"two times", "window", "src,dst,time,date\na,b,1,2\n", usage, "--time"},
		{"JSON without usual names", "", `{"a":1,"b":2}`, usage, `"a", "b"`},
		{"row without a time", "window", "src,dst,ts\na,b,\n", data, "line 2: it has no time"},
		{"one column", "", "a\nb\n", data, "one field"},
		{"bad first row", "", "a\na,b\nb,c\n", data, "line 1"},
		{"bad row", "", "src,dst\na,b\nnot an edge\n", data, "line 3"},
		{"words in a row of tabs", "", "a\tb\nb\tc\nbad row\n", data, "line 3"},
		{"unquoted comma", "", "src,dst\na,b\nLee, A,b\n", data, "line 3: the row has 3 fields"},
		{"unquoted space", "", "Rome Oslo\nNew York Rome\nOslo Bern\n", data, "line 2"},
		{"lines run together", "", "1 2\n2 34 5\n5 6\n", data, "line 2"},
		{"adjacency lists", "", "1 2 3 4 5 6\n2 3\n3 4\n4 1 2\n", data, "line 1"},
		{"short row before the ids", "", "id,src,dst,w\n1,a,b,2\na,b,2\n", data, "line 3"},
		{"cut in the last row", "", "1,2,5\n2,3,5\n3,4", data, "cut short"},
		{"empty field among tabs", "", "1\t2\t5\n1\t\t5\n", data, "line 2"},
		{"open quote", "", "src,dst\na,\"b\nc,d\n", data, "line 2: a quote is opened"},
		{"null", "", "a,b\nb,\\N\n", data, "null"},
		{"spreadsheet error", "", "#N/A,2\n2,3\n3,4\n", data, "error value"},
		{"totals", "", "src,dst\n1,2\n2,3\nTotal,5\n", data, "totals"},
		{"negative weight", "weight=3", "1,2,3\n2,3,-1\n", data, "line 2: field \"3\": negative weight"},
		{"bad first weight", "weight=3", "a,b,abc\nb,c,1\nc,a,2\n", data, "line 1"},
		{"NA as int64", "int64", "1,2\nNA,2\n", data, "missing value"},
		{"thousands", "weight=3", "a;b;1,234\n", data, "1,234"},
		{"two kinds of decimal", "weight=3", "a;b;1,5\nb;c;1.200\n", data, "decimal comma"},
		{"unknown operation", "", "src,dst,op\na,b,zap\n", data, "zap"},
		{"leading zeros as int64", "int64", "1,2\n007,2\n", data, "line 2"},
		{"too large for int64", "int64", "1,2\n9223372036854775808,2\n", data, "line 2"},
		{"Cyrillic code page", "", "a,\xcf\xf0\xe8\n", data, "--encoding"},
		{"Polish code page", "", "a,Micha\xb3\n", data, "--encoding"},
		{"Japanese code page", "", "a,\x93\x8c\x8b\x9e\n", data, "--encoding"},
		{"Mac code page", "", "a,Jos\x8e\n", data, "--encoding"},
		{"cut UTF-8", "", "a,Jos\xc3\n", data, "--encoding"},
		{"not the encoding given", "encoding=utf-8", "a,Jos\xe9\n", data, "not utf-8"},
		{"cut UTF-16", "", "\xff\xfea\x00,\x00b\x00c", data, "not utf-16le"},
		{"long id", "", "a," + strings.Repeat("x", 5000), data, "limit"},
		{"spreadsheet", "", "PK\x03\x04\x14\x00", data, "spreadsheet"},
		{"binary", "", "\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x03", data, "binary"},
		{"GraphML", "", "<?xml version=\"1.0\"?>\n<graphml>", data, "XML"},
		{"not Parquet", "format=parquet", "a,b\n", data, "parquet"},
		{"matrix cut short", "", matrix + "3 3 3\n1 2\n", data, "declares 3 entries, but it has 1"},
		{"entry outside the matrix", "", matrix + "3 3 2\n1 2\n1 4\n", data, "line 4"},
		{"matrix without a size", "", matrix + "1 2\n", data, "size line"},
		{"banner in colour", "", "\x1b[32m" + matrix + "3 3 2\n2 1 1\n3 1 1\n", data, `line 1 has "\x1b[32m" before`},
		{"banner behind a prompt", "", "\n> " + matrix + "3 3 1\n2 1 1\n", data, `line 2 has "> " before`},
		{"dense matrix", "", "%%MatrixMarket matrix array real general\n1 1\n5\n", data, "dense"},
		{"bad first JSON line", "", "oops\n{\"src\":1,\"dst\":2}\n", data, "line 1"},
		{"JSON without dst", "", `{"src":1}`, data, `"dst" is missing`},
		{"JSON array cut short", "", `[{"src":1,"dst":2},`, data, "cut short"},
		{"deep JSON", "", `{"src":1,"dst":2,"x":` + strings.Repeat("[", 1000), data, "nest"},
	} {
		t.Run(c.name, func(t *testing.T) { pipe(t, c.text, flags(c.flags)).refuse(t, c.kind, c.want) })
	}
}

func TestGuessesAreLogged(t *testing.T) {
	for text, want := range map[string]string{
		"Target;Source;w\na;b;1\n":        `format=csv encoding=utf-8 separator=semicolon header="line 1" src=Source dst=Target other_columns=[w]`,
		"Title\nsrc,dst\na,b\n":           "line 1 is taken for a title",
		"ann,bob\ncy,di\n":                "--header yes",
		"a,Jos\xe9\n":                     "windows-1252",
		"user,item\n1,1\n":                "--graph bipartite",
		"a,Zoe\u0308\n":                   "NFC",
		"1,2.0\n":                         "float",
		"1,2\n2,3\n3,bad\n":               "is text",
		"1,2\n#2,3\n":                     "--comment none",
		"src,dst,w\na,b\n":                "fewer fields",
		"1,2,view\n1,2,remove\n2,3,buy\n": "has removals",
	} {
		if o := pipe(t, text, flags("")); o.err != nil || !strings.Contains(o.log, want) {
			t.Errorf("%q: got the error %v and the log %s, want %q", text, o.err, o.log, want)
		}
	}
	if o := pipe(t, "src,dst\na,b\n", flags("")); strings.Count(o.log, "\n") != 1 {
		t.Errorf("a clean file logs %s, want one line", o.log)
	}
}

func TestChangesAfterTheSample(t *testing.T) {
	for _, c := range []struct{ row, tail, want string }{
		{"%d,%d\n", "\ufeff1,Zoë\r", "1>Zoë"},
		{"%d,%d\n", "1,Zo\xeb\n", "1>Zoë"},
		{"%d,%d\n", "# x\n\n1,2,\n\"3\",4", "1>2; 3>4"},
		{"%d\t%d\r\n", "1 2\n", "1>2"},
		{"%d %d 1\n", "1  2\t1\n", "1>2"},
		{`{"src":%d,"dst":%d}` + "\n", `{"src":1,"dst":2,"op":"remove","ts":"2024-01-31"}`, "remove 1>2@2024-01-31"},
	} {
		text, want := numbers(c.row)
		pipe(t, text+c.tail, flags("")).expect(t, want+"; "+c.want)
	}
	for _, c := range []struct{ row, tail string }{
		{"%d,%d\n", "1;2\n"},
		{"%d,%d\n", "1;2;0,5\n"},
		{"%d,%d\n", "1,2,3\n"},
		{"%d,%d\n", "dst,src\n1,2\n"},
		{"%d,%d\n", "\xff\xfe1\x00,\x002\x00\n\x00"},
		{"%d,%d\n", "1,\xcf\xf0\xe8\n"},
		{"%d %d\n", "1, 2\n"},
		{"%d %d\n", "1 2 3\n"},
		{"%d,%d,1\n", "1\t2\t0,5\n"},
		{"%d,%d,1\n", "1,2,3,4\n"},
		{"%d %d 1 1\n", "1\n"},
	} {
		text, _ := numbers(c.row)
		if o := pipe(t, text+c.tail, flags("")); o.err == nil || !strings.Contains(o.err.Error(), "line 1501") {
			t.Errorf("%q after %q: got the error %v, want one at line 1501", c.tail, c.row, o.err)
		}
	}
}

func TestSkippedRowsAreKeptWhole(t *testing.T) {
	for text, want := range map[string][]string{
		"src,dst\na,b\n\nbad\nb,c\n\"open,c\nc,d\n":                                                              {3: "bad", 5: "\"open,c"},
		"src,dst,x\na,b,\"1\n2\"\n,\"p\nq\",\nb,c,\nc,d,\n":                                                      {3: ",\"p\nq\","},
		"{\"src\":\"a\",\"dst\":\"b\"}\n{\"src\":\n{\"src\":\"b\",\"dst\":\"c\"}\n{\"src\":\"c\",\"dst\":\"d\"}": {1: `{"src":`},
	} {
		o := pipe(t, text, flags("skip"))
		o.expect(t, "a>b; b>c; c>d")
		got := make([]string, len(want))
		for _, r := range o.rejected {
			if r.Source != "standard input" || r.Partition != -1 || r.Reason == "" || r.Offset > int64(len(got)) {
				t.Fatalf("%q: rejected %+v", text, r)
			}
			got[r.Offset-1] = string(r.Value)
		}
		if strings.Join(got, "|") != strings.Join(want, "|") {
			t.Errorf("%q: rejected lines %q, want %q", text, got, want)
		}
	}
}
