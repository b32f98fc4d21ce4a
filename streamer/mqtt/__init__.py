"""The MQTT contract, and the client and broker that carry it."""
