package tables

import (
	"context"
	"io"
	"iter"
	"slices"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// Names in a generation's folder, and in a draft's.
const (
	recommendationsTable = "recommendations"
	recommenderFile      = "state/recommender.bin"
	recommenderReceipt   = "recommender.json"
	recommenderPlanFile  = "recommender-plan.bin"
)

var recommendationLists = listTable{
	name: recommendationsTable, owner: "node", entry: "item", sides: &[2]schema.Side{schema.SideSrc, schema.SideDst},
}

func recommendationsReceiptOf(part int) string { return recommendationsTable + "-" + receiptOf(part) }

// WriteRecommender adds the recommender's state to a draft. plan, unless nil, is kept for its shards.
func (d *Dir) WriteRecommender(ctx context.Context, draft schema.Draft, state []byte, plan io.WriterTo) error {
	err := d.writeWithReceipt(ctx, draft, recommenderFile, recommenderReceipt, encodeBlob(state))
	if err == nil && plan != nil {
		err = d.writePlan(ctx, inDraft(draft, recommenderPlanFile), plan)
	}
	if err != nil {
		return d.draftFailure(ctx, draft, err)
	}
	return nil
}

// OpenRecommenderPlan returns the plan given to WriteRecommender.
func (d *Dir) OpenRecommenderPlan(ctx context.Context, draft schema.Draft) (io.ReadCloser, error) {
	return d.openPlan(ctx, draft, recommenderPlanFile)
}

// WriteRecommendations is WriteNeighbors for the recommendations table. A shard
// counts as written once its neighbours are, so these go first.
func (d *Dir) WriteRecommendations(ctx context.Context, draft schema.Draft, part int, nodes schema.Nodes, lists iter.Seq2[schema.Lists, error]) error {
	return d.writePart(ctx, draft, recommendationLists, part, recommendationsReceiptOf(part), nodes, lists)
}

// recommendationFiles lists a draft's parts of the table, and the state.
func (d *Dir) recommendationFiles(ctx context.Context, draft schema.Draft, parts int) ([]draftFile, error) {
	files, err := d.partFiles(ctx, draft, parts, recommendationsReceiptOf)
	if err != nil {
		return nil, err
	}
	var state draftFile
	if err := d.readJSON(ctx, inDraft(draft, recommenderReceipt), &state); err != nil {
		return nil, err
	}
	return append(files, state), nil
}

// Recommendations reads all that the successor of a generation takes over from its
// recommendations, and verifies the checksums.
func (d *Dir) Recommendations(ctx context.Context, generation int64) (*schema.Recommendations, error) {
	g, err := d.Generation(ctx, generation)
	if err != nil {
		return nil, err
	}
	var r schema.Recommendations
	r.State, err = g.RecommenderState(ctx)
	if err == nil {
		r.Nodes, r.Edges, err = g.Graph(ctx)
	}
	if err == nil {
		r.Lists, err = d.numberedLists(ctx, g.Manifest.Generation, recommendationLists, r.Nodes)
	}
	return &r, err
}

// RecommenderState reads what was given to WriteRecommender.
func (g *Generation) RecommenderState(ctx context.Context) ([]byte, error) {
	at := slices.IndexFunc(g.Manifest.Files, func(f schema.File) bool { return f.Path == recommenderFile })
	if at < 0 {
		return nil, schema.UsageErrorf("generation %d has no recommendations: build one with --graph bipartite --recommend N", g.Manifest.Generation)
	}
	name := g.name(recommenderFile)
	if err := g.dir.checkFile(ctx, name, g.Manifest.Files[at]); err != nil {
		return nil, g.unlessPruned(ctx, err)
	}
	return store.ReadFile(ctx, g.dir.store, name)
}

// Recommendations is Lists for the recommendations table: a list's Neighbors are its items.
func (g *Generation) Recommendations(ctx context.Context) iter.Seq2[schema.NamedList, error] {
	return g.allLists(ctx, recommendationLists)
}

// Recommended is Lookup for the recommendations table. Only a src node's list has items.
func (g *Generation) Recommended(ctx context.Context, id string) ([]schema.NamedList, error) {
	return g.lookup(ctx, recommendationLists, id)
}
