package schema

// Mapping says where an input keeps each part of an event. Each field is the
// flag of the same name, as the user gave it; empty means the default.
type Mapping struct {
	Src, Dst, Weight, Time, Op string   // a column name or number, or a dotted path
	Filters                    []string // PATH=VALUE, PATH!=VALUE, PATH in (A, B), or a comparison such as PATH>=4
	TimeUnit                   string   // auto, d, s, ms, us or ns
	Int64IDs                   bool     // --id-type int64
	Summed                     bool     // --repeats sum, under which an updated row must not count twice
}
