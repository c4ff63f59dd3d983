package pubsub

import "warmfront/internal/glob"

// Reach counts the names that a message to a channel would match, and the
// deliveries that Publish would make.
func (h *Hub) Reach(kind Kind, channel []byte) (names, deliveries int) {
	if h.names.Load() == 0 {
		return 0, 0
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if exact := h.topics[kind][string(channel)]; exact != nil {
		names, deliveries = 1, len(exact.subscribers)
	}
	if kind == Channel {
		for _, pattern := range h.topics[Pattern] {
			if glob.Match(pattern.name, channel, false) {
				names, deliveries = names+1, deliveries+len(pattern.subscribers)
			}
		}
	}
	return names, deliveries
}
