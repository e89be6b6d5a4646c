paths:
  /course-access-groups/{id}/turned-away/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listTurnedAway
      tags: [groups]
      summary: List those whom a rule could not admit, as the group was full or had ended
      description: Oldest first. Someone who has found a group since, or whose account is inactive, is left out.
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: A page of users.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties:
                      results:
                        type: array
                        items:
                          type: object
                          additionalProperties: false
                          required: [user, at]
                          properties:
                            user: {$ref: "#/components/schemas/UserRef"}
                            at: {type: string, format: date-time}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: admitTurnedAway
      tags: [groups]
      summary: Admit those whom a rule could not
      description: With `users`, all of those or none. Without, as many as there are free seats, oldest first. A group that has ended admits nobody.
      requestBody:
        content:
          application/json: &admit
            schema:
              type: object
              properties:
                users: {type: array, maxItems: 1000, items: {type: integer, format: int64}}
          application/x-www-form-urlencoded: *admit
          multipart/form-data: *admit
      responses:
        "200": {$ref: "#/components/responses/Admitted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  responses:
    Admitted:
      description: How many joined, and how many the group had no place for.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [added]
            properties:
              added: {type: integer}
              turned_away: {type: integer, description: Only if there are any.}
              detail: {type: string, description: Why they were turned away.}
