paths:
  /people/:
    get:
      operationId: listPeople
      tags: [users]
      summary: Find accounts, however they stand, and waiting addresses
      parameters:
        - $ref: "#/components/parameters/userSearch"
        - {name: group, in: query, description: "Only those with a membership of this group, ended or not, or who wait for one.", schema: {type: integer}}
        - name: show
          in: query
          description: "One kind of people. `none` is in no group; `expiring` is within 30 days. It holds of the same membership as `group`."
          schema: {type: string, enum: [active, none, automatic, expiring, ended, inactive, waiting]}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: Accounts, then waiting members. The count of a broad search stops at 10,000 or just beyond the page; `next` goes on.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - {type: object, properties: {results: {type: array, items: {$ref: "#/components/schemas/Profile"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  schemas:
    PersonStatus:
      type: string
      enum: [active, unactivated, deactivated, ended, waiting]
      description: "`unactivated` was never seen active. `ended` is active, with memberships that have all ended. `waiting` is an address."
    Profile:
      type: object
      additionalProperties: false
      required: [user, email, status, memberships]
      properties:
        user: {$ref: "#/components/schemas/OptionalUserRef"}
        email: {type: string}
        status: {$ref: "#/components/schemas/PersonStatus"}
        memberships:
          type: array
          description: The ended too. A waiting member has one, with its own id.
          items: {$ref: "#/components/schemas/UserMembership"}
