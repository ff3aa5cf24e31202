package demo

import (
	"fmt"
	"math/rand/v2"

	"github.com/simrank/simrank/schema"
)

// departments holds two related shelves each, best sellers first.
var departments = [][2][]string{
	{
		{"espresso machine", "coffee grinder", "coffee beans", "milk frother", "espresso cups", "coffee tamper"},
		{"teapot", "green tea", "tea strainer", "earl grey tea", "gooseneck kettle", "tea caddy"},
	}, {
		{"tent", "sleeping bag", "camping stove", "sleeping mat", "camping lantern", "tent pegs"},
		{"hiking boots", "daypack", "trekking poles", "trail map", "compass", "wool socks"},
	}, {
		{"electric guitar", "guitar strings", "guitar amplifier", "guitar picks", "guitar strap", "capo"},
		{"microphone", "audio interface", "studio headphones", "microphone stand", "pop filter", "XLR cable"},
	}, {
		{"dog food", "dog lead", "chew toy", "dog bed", "dog collar", "dog treats"},
		{"cat food", "cat litter", "scratching post", "catnip mouse", "cat carrier", "cat flap"},
	}, {
		{"bread flour", "dried yeast", "loaf tin", "proving basket", "dough scraper", "bread knife"},
		{"cake tin", "icing sugar", "piping bag", "vanilla extract", "cake stand", "sprinkles"},
	}, {
		{"bicycle helmet", "bicycle lights", "bicycle pump", "inner tube", "bicycle lock", "chain oil"},
		{"running shoes", "running shorts", "sports watch", "energy gels", "foam roller", "running cap"},
	}, {
		{"tomato seeds", "compost", "trowel", "watering can", "seed trays", "gardening gloves"},
		{"lawn mower", "grass seed", "garden hose", "rake", "lawn feed", "sprinkler"},
	}, {
		{"watercolour set", "paint brushes", "watercolour paper", "easel", "palette", "masking fluid"},
		{"sketchbook", "drawing pencils", "charcoal sticks", "kneaded eraser", "fineliners", "blending stumps"},
	},
}

// showcase is the products whose neighbours the demo prints.
var showcase = []string{"espresso machine", "tent", "electric guitar"}

const (
	customers  = 2000
	returnRate = 0.03
)

// Shop generates purchases, and the return of a few of them. Each customer
// buys mostly from one shelf, sometimes from the one beside it, and now and
// then from anywhere.
func Shop(seed uint64) *Input {
	random := rand.New(rand.NewPCG(seed, 0))
	events := schema.NewEventBuilder()
	var returns []schema.Event
	for c := range customers {
		name := fmt.Appendf(nil, "customer-%04d", c+1)
		department, shelf := random.IntN(len(departments)), random.IntN(2)
		for range 2 + random.IntN(5) {
			products := departments[department][shelf]
			switch luck := random.Float64(); {
			case luck < 0.1:
				products = departments[random.IntN(len(departments))][random.IntN(2)]
			case luck < 0.25:
				products = departments[department][1-shelf]
			}
			product := products[min(random.IntN(len(products)), random.IntN(len(products)+2))]
			purchase := schema.Event{Src: name, Dst: []byte(product), Weight: 1, Time: schema.NoTime, LogTime: schema.NoTime}
			events.Append(&purchase)
			if random.Float64() < returnRate {
				purchase.Op = schema.OpRemove
				returns = append(returns, purchase)
			}
		}
		if c%20 == 19 {
			for i := range returns {
				events.Append(&returns[i])
			}
			returns = nil
		}
	}
	in := &Input{about: "a generated shop's purchases and returns", showcase: showcase}
	in.add(schema.Batch{Events: events.Finish()})
	return in
}
