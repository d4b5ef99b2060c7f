"""The commands. Their options are the public interface; these modules are not."""

__all__: list[str] = []
