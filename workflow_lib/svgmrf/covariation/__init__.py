"""How genes vary together within regions, with counting noise allowed for. Several stages share this."""
