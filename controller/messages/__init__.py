"""What station and agents say to each other over MQTT, and the link that carries it."""
