// Package lakehouse tests the binary's Delta and Iceberg tables, also against
// the engines that read and maintain them.
package lakehouse
