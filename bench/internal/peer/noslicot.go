//go:build !slicot

package peer

var linked []Peer
