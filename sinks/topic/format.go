package topic

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
)

// message is a record's value. Ids are JSON strings, or numbers with int64 ids.
type message struct {
	Node       id         `json:"node"`
	Side       string     `json:"side,omitempty"`
	Generation int64      `json:"generation"`
	Neighbors  []neighbor `json:"neighbors"`
}

type neighbor struct {
	Node  id      `json:"node"`
	Score float32 `json:"score"`
}

// recommendations is the form that a message takes in a topic of recommendations.
type recommendations struct {
	Node       id     `json:"node"`
	Generation int64  `json:"generation"`
	Items      []item `json:"recommendations"`
}

type item struct {
	Item  id      `json:"item"`
	Score float32 `json:"score"`
}

type id struct {
	name    string
	numeric bool
}

func (i id) MarshalJSON() ([]byte, error) {
	if i.numeric {
		return []byte(i.name), nil
	}
	return json.Marshal(i.name)
}

func (i *id) UnmarshalJSON(text []byte) error {
	i.numeric = text[0] != '"'
	if i.numeric {
		i.name = string(text)
		return nil
	}
	return json.Unmarshal(text, &i.name)
}

// format turns one generation's lists into records.
type format struct {
	generation         int64
	numeric, bipartite bool
	recommendations    bool
	sideInKey          bool // two nodes may share an id
}

func newFormat(m *schema.Manifest, c Config) format {
	bipartite := m.Config.Graph == setting.Bipartite && !c.Recommendations // those are all of one side
	return format{
		recommendations: c.Recommendations,
		generation:      m.Generation, numeric: m.Config.IDType == setting.Int64IDs, bipartite: bipartite,
		sideInKey: bipartite && m.Config.Side != setting.SideSrc && m.Config.Side != setting.SideDst,
	}
}

func (f format) appendKey(dst []byte, l *schema.NamedList) []byte {
	if f.sideInKey {
		dst = append(append(dst, l.Side...), ':')
	}
	return append(dst, l.Node...)
}

func (f format) fill(m *message, l *schema.NamedList) error {
	if len(l.Neighbors) != len(l.Scores) {
		return fmt.Errorf("node %q has %d neighbours and %d scores", l.Node, len(l.Neighbors), len(l.Scores))
	}
	*m = message{Node: id{l.Node, f.numeric}, Generation: f.generation, Neighbors: m.Neighbors[:0]}
	if f.bipartite {
		m.Side = l.Side
	}
	for i, name := range l.Neighbors {
		m.Neighbors = append(m.Neighbors, neighbor{id{name, f.numeric}, l.Scores[i]})
	}
	return nil
}

func (f format) encode(m *message) ([]byte, error) {
	if !f.recommendations {
		return json.Marshal(m)
	}
	r := recommendations{Node: m.Node, Generation: m.Generation, Items: make([]item, len(m.Neighbors))}
	for i, n := range m.Neighbors {
		r.Items[i] = item{n.Node, n.Score}
	}
	return json.Marshal(r)
}

func parseRecommendations(value []byte) (*message, error) {
	var r recommendations
	if json.Unmarshal(value, &r) != nil || r.Node.name == "" || len(r.Items) == 0 {
		return nil, errors.New("it is not a list of recommendations")
	}
	m := &message{Node: r.Node, Generation: r.Generation, Neighbors: make([]neighbor, len(r.Items))}
	for i, e := range r.Items {
		m.Neighbors[i] = neighbor{e.Item, e.Score}
	}
	return m, nil
}

func parseMessage(value []byte) (*message, error) {
	m := new(message)
	if json.Unmarshal(value, m) != nil || m.Node.name == "" || len(m.Neighbors) == 0 {
		return nil, errors.New("it is not a neighbour list")
	}
	return m, nil
}
