package credential

import "time"

// Age lets a share of an hour pass for the token in hand.
func (t *Tokens) Age(share float64) {
	passed := time.Duration(share * float64(time.Hour))
	t.renew, t.token.Expiry = t.renew.Add(-passed), t.token.Expiry.Add(-passed)
}
