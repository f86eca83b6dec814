namespace HjbLearn.Support;

/// <summary>What a user calls the states, the controls and the parameters. A list is empty where they have no names.</summary>
internal sealed record Naming(string[] States, string[] Controls, string[] Parameters)
{
    public static Naming None { get; } = new([], [], []);

    public string State(int index) => index < States.Length ? States[index] : $"x[{index}]";

    public string Control(int index) => index < Controls.Length ? Controls[index] : $"u[{index}]";

    public string Parameter(int index) => index < Parameters.Length ? Parameters[index] : $"p[{index}]";
}
