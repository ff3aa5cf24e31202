package lake_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/lake/iceberg"
	"github.com/simrank/simrank/internal/storage/lake/laketest"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

// failing has fault answer one request of a catalog: the one that takes untilK to 0.
func failing(untilK *atomic.Int64, fault func(next http.Handler, w http.ResponseWriter, r *http.Request)) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if untilK.Add(-1) == 0 {
				fault(next, w, r)
			} else {
				next.ServeHTTP(w, r)
			}
		})
	}
}

func TestFailEachRequestToACatalog(t *testing.T) {
	for name, takesEffect := range map[string]bool{"503": false, "lost answer": true} {
		for k, reached := int64(1), true; reached; k++ {
			reached = false
			t.Run(fmt.Sprint(name, " at ", k), func(t *testing.T) {
				var untilK atomic.Int64
				untilK.Store(k)
				place, o := placeAt(t, t.TempDir()+"/warehouse"), newOutput(t)
				s := restSite(t, laketest.NewREST(t, place, failing(&untilK, func(next http.Handler, w http.ResponseWriter, r *http.Request) {
					if takesEffect {
						next.ServeHTTP(httptest.NewRecorder(), r)
					}
					w.WriteHeader(http.StatusServiceUnavailable)
				})), place)
				keeper := o.keeper(s, 1)
				require.NoError(t, keeper.Check(t.Context(), false))
				for n := range int64(2) {
					m := o.add(n+1, partOf(t, "neighbors", pair{"a", float32(n)}))
					require.NoError(t, keeper.Sync(t.Context(), m))
					o.requireShown(s, "neighbors", m)
				}
				require.Equal(t, "commits", s.read("neighbors").Generations, []int64{1, 2})
				require.Equal(t, "data files", len(s.files(t, "neighbors", ".parquet")), 2)
				reached = untilK.Load() <= 0
			})
		}
	}
}

func TestCatalogThatNeverAnswersIsGivenUp(t *testing.T) {
	c := laketest.NewREST(t, inMemory("/warehouse"), func(http.Handler) http.Handler {
		return http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	})
	s := serverSite(t, iceberg.Config{Catalog: c.URL, Stall: 20 * time.Millisecond}, lake.Place{}, "", nil)
	require.Error(t, newOutput(t).keeper(s, 1).Check(t.Context(), false), lake.ErrAgain, "no progress for 20ms")
}

func TestWrongSettingsAreUsageErrors(t *testing.T) {
	const secret = "hunter2"
	server := laketest.NewREST(t, inMemory("/warehouse"), nil).URL
	for _, c := range []struct {
		config           iceberg.Config
		namespace, words string
	}{
		{iceberg.Config{Catalog: server}, "shop", "check the credentials"},
		{iceberg.Config{Catalog: server, Token: secret}, "shop", "check the credentials"},
		{iceberg.Config{Catalog: server, Credential: "client:" + secret}, "shop", "check the credentials"},
		{iceberg.Config{Catalog: server + "?token=" + secret}, "shop", "holds credentials"},
		{iceberg.Config{Catalog: server + "?s3.secret-access-key=" + secret}, "shop", "holds credentials"},
		{iceberg.Config{Catalog: strings.Replace(server, "//", "//me:"+secret+"@", 1)}, "shop", "holds credentials"},
		{iceberg.Config{Catalog: "glue://"}, "a.b", "one database"},
		{iceberg.Config{Catalog: "thrift://127.0.0.1"}, "shop", "thrift:// is not supported"},
		{iceberg.Config{Catalog: t.TempDir()}, "../shop", "is not a name"},
		{iceberg.Config{Catalog: t.TempDir()}, "a/b", "is not a name"},
	} {
		tables, err := iceberg.Open(t.Context(), c.config, c.namespace)
		if err == nil {
			err = newOutput(t).keeper(tables, 1).Check(t.Context(), false)
			require.NoError(t, tables.Close())
		}
		require.Error(t, err, schema.ErrUsage, c.words)
		if strings.Contains(err.Error(), secret) {
			t.Errorf("the error shows the secret: %v", err)
		}
	}
	err := iceberg.ReadNamed(t.Context(), iceberg.Config{Catalog: server, Token: laketest.Token}, "shop.absent", io.Discard)
	require.Error(t, err, schema.ErrUsage, "no such table")
}

func TestGlueTableOfAnotherKindIsRefused(t *testing.T) {
	s := glueSite(t, laketest.GlueTable{DatabaseName: "shop", Name: "factors", TableType: "EXTERNAL_TABLE"})
	require.Error(t, newOutput(t).keeper(s, 1).Check(t.Context(), false), schema.ErrUsage, "shop.factors is not an iceberg table")
}
