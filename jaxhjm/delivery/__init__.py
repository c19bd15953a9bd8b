"""The numerical parts of `DeliveryMonth`. `docs/delivery.md` describes the method."""
