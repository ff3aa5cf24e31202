package columns

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// share is the part of a column's first values that match, or -1 when it has none.
func (c *chooser) share(column int, match func(value.Cell) bool) float64 {
	present, matched := 0, 0
	for _, cell := range c.Sample(column) {
		if !cell.Absent() {
			present++
			if match(cell) {
				matched++
			}
		}
	}
	if present == 0 {
		return -1
	}
	return float64(matched) / float64(present)
}

// chooseOp takes a column named op, as the default event does. Under a vaguer
// name, or none, a column must hold nothing but operations.
func (c *chooser) chooseOp() {
	if found := Find(c.Names, "op"); len(found) > 0 && c.free(found[0]) {
		c.set(value.Op, found[0])
		return
	}
	for _, column := range where(c.Names, c.free) {
		unnamed := c.Headerless && len(c.own()) > 2 && column < len(c.own())
		if !unnamed && !slices.Contains(opWords, Plain(c.Names[column])) {
			continue
		}
		if c.share(column, isOp) == 1 {
			c.set(value.Op, column)
			return
		}
		if (!unnamed || column >= 2) && c.share(column, isRemoval) > 0 {
			c.warn("column %q has removals among other values, but every row is read as an edge; see --op and --filter", c.Names[column])
		}
	}
	if c.Open && !slices.Contains(c.Names, "op") {
		c.Paths[value.Op] = "op"
	}
}

// isOp leaves out signs, letters and clear, which are as likely to be labels.
func isOp(cell value.Cell) bool {
	op, err := value.ParseOp(cell.Text)
	return err == nil && len(cell.Text) > 1 && op != schema.OpClear
}

func isRemoval(cell value.Cell) bool {
	op, _ := value.ParseOp(cell.Text)
	return isOp(cell) && op != schema.OpAdd
}

// chooseTime takes a column named ts, as the default event does. Other columns
// are considered only when a time is needed.
func (c *chooser) chooseTime(needed bool) error {
	if found := Find(c.Names, "ts"); len(found) > 0 && c.free(found[0]) {
		if needed || c.share(found[0], isTime) != 0 {
			c.set(value.Time, found[0])
		} else {
			c.warn("column %q holds no times that can be read, and is ignored", c.Names[found[0]])
		}
		return nil
	}
	if !needed {
		if c.Open && !slices.Contains(c.Names, "ts") {
			c.Paths[value.Time] = "ts"
		}
		return nil
	}
	found := where(c.Names, c.mayBeTime)
	if len(found) > 1 && found[0] < len(c.own()) { // a folder's date is coarser than the row's time
		found = slices.DeleteFunc(found, func(column int) bool { return column >= len(c.own()) })
	}
	if len(found) != 1 {
		return schema.UsageErrorf("--window needs each edge's time; say with --time which of the columns %s holds it", Quote(c.Names))
	}
	c.set(value.Time, found[0])
	return nil
}

func (c *chooser) mayBeTime(column int) bool {
	switch name := c.Names[column]; {
	case !c.free(column):
		return false
	case c.Headerless && column < len(c.own()):
		return c.share(column, isRecent) > 0.5
	case slices.Contains([]string{"ts", "timestamp", "time", "datetime", "date"}, Plain(name)):
		return true
	default:
		return endsIn(name, timeWords) && c.share(column, isRecent) > 0.5
	}
}

func isTime(cell value.Cell) bool {
	_, err := value.ParseTime(cell.Text, value.Auto)
	return cell.Kind == value.Instant || err == nil
}

// isRecent tells a time from a count or a rating, which would be in 1970.
func isRecent(cell value.Cell) bool {
	const in1973 = 1e14
	t, err := value.ParseTime(cell.Text, value.Auto)
	return cell.Kind == value.Instant || err == nil && t > in1973
}

func isMeasure(cell value.Cell) bool {
	return cell.Kind == value.Instant || IsMeasure(string(cell.Text))
}

// IsMeasure reports whether text is a number or a time.
func IsMeasure(text string) bool {
	if _, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil {
		return true
	}
	return isTime(value.Cell{Text: []byte(text)})
}

func (c *chooser) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}
