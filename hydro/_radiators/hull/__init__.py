"""Any closed rigid body, by boundary elements."""
