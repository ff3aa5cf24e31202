// Package downstream has only tests: real Spark, DuckDB and pyarrow read what
// the binary writes, and run the recipes in docs/recipes.md.
package downstream
